"""Tushare's `daily_basic` and `balancesheet`."""

import pandas as pd

from grid_dtd.inputs.fields import Kind
from grid_dtd.inputs.vendors.layout import Context, Layout

_FINANCIAL = {1: 0.0, 2: 1.0, 3: 1.0, 4: 1.0}  # comp_type: industry, bank, insurer, broker


def _balance_sheets(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    """Of repeats, the consolidated report as first typed comes first, and then the latest."""
    is_adjusted = rows["report"].isin(["4", "5", "4.0", "5.0"]) if "report" in rows else False
    is_outdated = rows["is_latest"] != 1 if "is_latest" in rows else False
    rows = rows.assign(precedence=2.0 * is_adjusted + is_outdated)
    return rows.assign(financial=rows["kind"].map(_FINANCIAL)) if "kind" in rows else rows


LAYOUTS = (
    Layout(
        "Tushare daily_basic",
        "market",
        {
            "firm_id": "ts_code",
            "date": "trade_date",
            "market_cap": "total_mv",
            "shares": "total_share",
        },
        ("firm_id", "date", "market_cap"),
        marks="total_mv | circ_mv",
        kin="circ_mv",
        unit=1e-2,  # ten thousand yuan
    ),
    Layout(
        "Tushare balancesheet",
        "statements",
        {
            "firm_id": "ts_code",
            "period_end": "end_date",
            "available_date": "f_ann_date / ann_date",
            "report": "report_type",
            "kind": "comp_type",
            "is_latest": "update_flag",
            "total_assets": "total_assets",
            "current_liabilities": "total_cur_liab",
            "short_term_debt": "st_borr",
            "long_term_debt": "lt_borr, total_ncl",
            "total_liabilities": "total_liab",
            "shares": "total_share",
        },
        ("firm_id", "period_end", "total_assets", "total_liabilities"),
        marks="ts_code + end_date | total_cur_liab",
        unit=1e-6,
        keep={"report": ("1", "4", "5")},  # consolidated: as published, adjusted, and before that
        kinds={"kind": Kind.NUMBER, "is_latest": Kind.NUMBER},
        convert=_balance_sheets,
    ),
)
