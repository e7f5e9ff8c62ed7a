"""CSMAR: daily trading, balance sheets and the risk-free rate, under their names or labels."""

import numpy as np
import pandas as pd

from grid_dtd.inputs.vendors.layout import Context, Layout
from grid_dtd.panel.dates import as_dates

_B_SHARES = {"900": "USD", "200": "HKD", "201": "HKD"}  # by the start of the code


def _daily(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    ids = rows["firm_id"].astype("category").cat
    foreign = pd.Categorical([_B_SHARES.get(code[:3]) for code in ids.categories])[ids.codes]
    if foreign.isna().all():
        return rows
    return rows.assign(currency=np.where(foreign.isna(), rows["currency"], foreign))


def _balance_sheets(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    dates = as_dates(rows["period_end"].to_numpy(np.int64))
    opening = dates == dates.astype("M8[Y]")
    context.tally.drop("statements: an opening balance, dated 1 January", opening)
    return rows[~opening]


_FIRM = {"firm_id": "Stkcd, 证券代码", "name": "ShortName, Stknme, 证券简称"}
_PADDED = {"stkcd": 6, "证券代码": 6}

LAYOUTS = (
    Layout(
        "CSMAR daily",
        "market",
        {**_FIRM, "date": "Trddt, 交易日期", "market_cap": "Dsmvtll, 日个股总市值"},
        ("firm_id", "date", "market_cap"),
        marks="Trddt | Dsmvtll | 日个股总市值",
        kin="Dsmvosd",
        unit=1e-3,
        padded=_PADDED,
        constants={"currency": "CNY"},
        convert=_daily,
    ),
    Layout(
        "CSMAR balance sheets",
        "statements",
        {
            **_FIRM,
            "period_end": "Accper, 统计截止日期, 会计期间",
            "report": "Typrep, 报表类型",
            "total_assets": "A001000000, 资产总计",
            "total_liabilities": "A002000000, 负债合计",
            "current_liabilities": "A002100000, 流动负债合计",
            "short_term_debt": "A002101000, 短期借款",
            "long_term_debt": "A002201000, 长期借款, A002200000, 非流动负债合计",
        },
        ("firm_id", "period_end", "total_assets", "total_liabilities"),
        marks="Accper | A001000000 | 统计截止日期 + 报表类型 | 会计期间 + 报表类型",
        kin=r"A0\w{8}",
        unit=1e-6,
        padded=_PADDED,
        constants={"currency": "CNY"},
        keep={"report": ("A",)},  # consolidated; B is the parent alone
        convert=_balance_sheets,
    ),
    Layout(
        "CSMAR risk-free rate",
        "rates",
        {"date": "Clsdt, 统计日期", "rate": "Nrrdata, 无风险利率"},
        ("date", "rate"),
        marks="Clsdt | Nrrdata | 统计日期 + 无风险利率",
        unit=1e-2,
    ),
)
