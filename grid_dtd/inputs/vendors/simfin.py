"""SimFin's bulk files. Their money is in units, and stays so."""

import pandas as pd

from grid_dtd.inputs.shapes.wide import Wide
from grid_dtd.inputs.vendors.layout import FIRST, Context, Layout
from grid_dtd.inputs.vendors.plain import SHEET, has_no_balance_sheet
from grid_dtd.text import TEXT

_MONTHS = {"FY": 12, "9M": 9, "H1": 6, "H2": 6, "Q1": 3, "Q2": 3, "Q3": 3, "Q4": 3}


def _periods(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The trailing and the annual files may label a whole year by its last quarter."""
    if "fiscal_period" not in rows or "period_months" in rows:
        return rows
    is_yearly = any(word in context.label.lower().rpartition("/")[2] for word in ("ttm", "annual"))
    months = rows["fiscal_period"].astype(TEXT).str.upper().map(_MONTHS).astype(float)
    return rows.assign(period_months=12.0 if is_yearly else months)


_KEYS = {"firm_id": "Ticker", "period_end": "Report Date", "available_date": "Publish Date"}
_MARKS = "SimFinId | Report Date | Publish Date"
_FLOWS = {
    "fiscal_period": "Fiscal Period",
    "net_income": "Net Income",
    "ebit": "Operating Income (Loss)",
}

LAYOUTS = (
    Layout(
        "SimFin prices",
        "market",
        {"firm_id": "Ticker", "date": "Date", "price": "Close", "shares": "Shares Outstanding"},
        ("firm_id", "date", "price + shares"),
        marks="SimFinId | Close + Shares Outstanding",
        shapes=(Wide(),),
        rank=FIRST,
    ),
    Layout(
        "SimFin balance sheets",
        "statements",
        {**SHEET, **_KEYS, "shares": "Shares (Basic)", "currency": "Currency"},
        ("firm_id", "period_end", "total_assets", "total_liabilities"),
        marks=_MARKS,
        rank=FIRST,
        convert=_periods,
        items={
            **_FLOWS,
            "current_assets": "Total Current Assets",
            "cash": "Cash Cash Equivalents & Short Term Investments",
            "retained_earnings": "Retained Earnings",
        },
    ),
    Layout(
        "SimFin income statements",
        "income",
        {**_KEYS, **_FLOWS},
        ("firm_id", "period_end", "net_income | ebit"),
        marks=_MARKS,
        fits=has_no_balance_sheet,
        convert=_periods,
    ),
)
