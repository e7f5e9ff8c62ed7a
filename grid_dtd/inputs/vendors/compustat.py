"""Compustat, North America and Global: fundamentals, Security Daily, and deletions."""

import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from grid_dtd.inputs.fields import DEFAULT, DISTRESS, EVENTS, EXIT, Kind
from grid_dtd.inputs.vendors.layout import FIRST, SECOND, Context, Layout
from grid_dtd.inputs.vendors.plain import SHEET_NEEDS, SPLIT_NEEDS
from grid_dtd.text import TEXT

_NOT_COMMON = ("1", "2")  # tpci: preferred shares, and warrants or rights
_BANKRUPTCY, _LIQUIDATION = 2, 3  # dlrsn


def _is(rows: pd.DataFrame, field: str, value: str) -> np.ndarray:
    if field not in rows:
        return np.zeros(len(rows), bool)
    return np.asarray(rows[field].astype(TEXT).str.upper() == value)


def _fundamentals(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """North America's FS rows repeat its INDL rows. In Global, a financial firm has no others."""
    if "indfmt" not in rows:
        return rows
    is_global = _is(rows, "datafmt", "HIST_STD") | _is(rows, "popsrc", "I")
    is_financial = _is(rows, "indfmt", "FS") & is_global
    other = rows["indfmt"].notna() & ~_is(rows, "indfmt", "INDL") & ~is_financial
    context.tally.drop("statements: a Compustat row whose indfmt is not INDL", other)
    if is_financial.any():
        sector = pd.Series("financial", rows.index).where(is_financial, rows.get("sector"))
        rows = rows.assign(precedence=is_financial.astype(float), sector=sector)
    return rows[~other]


def _security_daily(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    if "issue_type" in rows:
        other = rows["issue_type"].isin(_NOT_COMMON)
        context.tally.drop("market: a preferred share or a warrant, by its tpci", other)
        rows = rows[~other]
    if "quoted_per" in rows:
        rows = rows.assign(price=rows["price"] / rows["quoted_per"].fillna(1.0))
    if "issue" in rows:  # Excel makes 1 of 01
        numbers = [
            ~zlib.crc32(issue.lstrip("0").encode()) for issue in rows["issue"].cat.categories
        ]
        rows = rows.assign(security=np.array([*numbers, 0])[rows["issue"].cat.codes])
    return rows


def _deletions(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    """Among the fundamentals, each of a firm's rows repeats its deletion, or has none."""
    rows = rows[rows["deleted"].notna()]
    event = rows["reason"].map({_BANKRUPTCY: DEFAULT, _LIQUIDATION: DISTRESS}).fillna(EXIT)
    return rows.assign(date=rows["deleted"], event=event)


_TRAITS = {"sic": "sich / sic", "sector": "gsector", "name": "conm"}
_KEYS = {
    "firm_id": "gvkey",
    "period_end": "datadate",
    "available_date": "rdq",
    "currency": "curcdq / curcd",
    **{name: name for name in ("indfmt", "datafmt", "consol", "popsrc")},
    **_TRAITS,
}
_ITEMS = {
    "total_assets": "at",
    "current_liabilities": "lct",
    "short_term_debt": "dlc",
    "long_term_debt": "dltt",
    "total_liabilities": "lt",
    "shares": "csho",
}
_LABELS = {  # as WRDS heads a workbook's columns
    "firm_id": "Global Company Key, Ticker Symbol",
    "period_end": "Data Date",
    "available_date": "Report Date of Quarterly Earnings",
    "currency": "ISO Currency Code",
    "indfmt": "Industry Format",
    "datafmt": "Data Format",
    "sic": "Standard Industrial Classification - Historical / "
    "Standard Industry Classification Code",
    "name": "Company Name",
    "total_assets": "Assets - Total",
    "current_liabilities": "Current Liabilities - Total",
    "short_term_debt": "Debt in Current Liabilities - Total, Debt in Current Liabilities",
    "long_term_debt": "Long-Term Debt - Total",
    "total_liabilities": "Liabilities - Total",
}

_ANNUAL = Layout(
    "Compustat annual",
    "statements",
    {**_KEYS, **_ITEMS},
    ("firm_id", "period_end", "total_assets", "total_liabilities", *SPLIT_NEEDS),
    marks="datadate | at | lt | dltt | lct",
    rank=FIRST,
    unit=1.0,
    keep={"datafmt": ("STD", "HIST_STD"), "consol": ("C",)},
    convert=_fundamentals,
    items={
        "current_assets": "act, Current Assets - Total",
        "cash": "che, Cash and Short-Term Investments",
        "retained_earnings": "re, Retained Earnings",
        "net_income": "ni, Net Income (Loss)",
        "ebit": "ebit, oiadp, Earnings Before Interest and Taxes",
    },
    period_months=12,
)
_QUARTERLY = replace(
    _ANNUAL,
    title="Compustat quarterly",
    columns={**_KEYS, **{field: f"{item}q" for field, item in _ITEMS.items()}},
    marks="datadate | atq | ltq | dlttq | lctq",
    items={
        "current_assets": "actq",
        "cash": "cheq",
        "retained_earnings": "req",
        "net_income": "niq",
        "ebit": "oiadpq",  # the quarterly file has no ebit, which equals oiadp in the annual one
    },
    period_months=3,
)


def _with_fewer_items(layout: Layout, **columns: str) -> Layout:
    needs = ("firm_id", "period_end", *SHEET_NEEDS)
    columns = {**layout.columns, "firm_id": "gvkey, tic", **columns}
    return replace(layout, columns=columns, needs=needs, rank=SECOND)


LAYOUTS = (
    _QUARTERLY,
    _ANNUAL,
    _with_fewer_items(_QUARTERLY, book_equity="seqq / ceqq / teqq"),
    _with_fewer_items(_ANNUAL, book_equity="seq / ceq / teq"),
    replace(
        _with_fewer_items(_ANNUAL, **_LABELS),
        title="Compustat",
        marks="Assets - Total",
        period_months=None,
    ),
    Layout(
        "Compustat Security Daily",
        "market",
        {
            "firm_id": "gvkey, tic",
            "issue": "iid",
            "issue_type": "tpci",
            "date": "datadate",
            "price": "prccd",
            "shares": "cshoc",
            "quoted_per": "qunit",
            "currency": "curcdd",
            **_TRAITS,
        },
        ("firm_id", "date", "price + shares"),
        marks="prccd",
        unit=1e-6,
        kinds={"quoted_per": Kind.NUMBER},
        convert=_security_daily,
    ),
    Layout(
        "Compustat deletions",
        EVENTS,
        {"firm_id": "gvkey, tic", "deleted": "dldte", "reason": "dlrsn"},
        ("firm_id", "deleted", "reason"),
        marks="dldte | dlrsn",
        rank=FIRST,
        kinds={"deleted": Kind.DATE, "reason": Kind.NUMBER},
        convert=_deletions,
        note="Compustat's deletion may come years after a firm's last price, or its bankruptcy.",
    ),
)
