"""The layouts that are recognised by their columns. Names are compared by `plain_name`."""

from collections.abc import Mapping
from dataclasses import dataclass

from grid_dtd.inputs.formats.source import plain_name


@dataclass(frozen=True)
class Layout:
    title: str
    table: str
    columns: Mapping[str, str]  # a field, and its column names in order of preference
    needs: tuple[str, ...]  # each a choice of fields, such as "market_cap | price + shares"
    unit: float | None = None  # to millions, or for a rate to a decimal; None if nobody knows
    vendor: str | None = None  # whose conventions apply

    def names(self, field: str) -> list[str]:
        return [plain_name(name) for name in self.columns[field].split(",")]

    def lacks(self, present: set[str]) -> list[str]:
        """The needs that are not met."""
        return [
            need
            for need in self.needs
            if not any(present.issuperset(choice.split(" + ")) for choice in need.split(" | "))
        ]


_FIRM = {"firm_id": "firm_id, ticker, ticker symbol, symbol, company number, gvkey"}
_DATE = {"date": "date, dates, trade date, trading date"}
_ECONOMY = {"economy": "economy, country"}
_RATE = {"rate": "rate, risk free rate"}
_CAP = {
    "market_cap": "market_cap, market capitalization, market capitalisation, capitalizations",
    "price": "price",
    "shares": "shares, shares outstanding",
}
_SHEET = {
    "total_assets": "total_assets",
    "current_liabilities": "current_liabilities, total current liabilities",
    "long_term_debt": "long_term_debt",
    "total_liabilities": "total_liabilities",
    "short_term_debt": "short_term_debt",
    "other_liabilities": "other_liabilities",
    "book_equity": "book_equity",
}
_PERIOD = {"period_end": "period_end, period ending", "available_date": "available_date"}
_TRAITS = {
    **_ECONOMY,
    "financial": "financial",
    "sic": "sic, sic code",
    "sector": "sector, gics sector",
    "name": "name, company name",
}
_SHEET_NEEDS = ("total_assets", "total_liabilities | other_liabilities | book_equity")
_SPLIT_NEEDS = ("current_liabilities | short_term_debt", "long_term_debt")

_CRSP = {"permno": "PERMNO", "permco": "PERMCO", "sic": "SICCD", "name": "COMNAM, IssuerNm"}
_COMPUSTAT = {
    "firm_id": "gvkey",
    "period_end": "datadate",
    "available_date": "rdq",
    "indfmt": "indfmt",
    "datafmt": "datafmt",
    "consol": "consol",
    "currency": "curcdq, curcd",
    "sic": "sich, sic",
    "name": "conm",
}
_COMPUSTAT_ITEMS = {
    "total_assets": "at",
    "current_liabilities": "lct",
    "short_term_debt": "dlc",
    "long_term_debt": "dltt",
    "total_liabilities": "lt",
}
_COMPUSTAT_NEEDS = ("firm_id", "period_end", "total_assets", "total_liabilities", *_SPLIT_NEEDS)
_BLOOMBERG = {"firm_id": f"{_FIRM['firm_id']}, security, company, id", **_DATE}
_BLOOMBERG_SHEET = {
    "total_assets": "BS_TOT_ASSET",
    "current_liabilities": "BS_CUR_LIAB",
    "short_term_debt": "BS_ST_BORROW",
    "long_term_debt": "BS_LT_BORROW",
    "total_liabilities": "BS_TOT_LIAB2",
}

# For each table, the first that fits a source is taken.
LAYOUTS = (
    Layout(
        "market table",
        "market",
        {**_FIRM, **_DATE, **_CAP, **_TRAITS},
        ("firm_id", "date", "market_cap | price + shares"),
    ),
    Layout(
        "CRSP daily (CIZ)",
        "market",
        {
            **_CRSP,
            "date": "DlyCalDt",
            "market_cap": "DlyCap",
            "price": "DlyPrc",
            "shares": "ShrOut",
        },
        ("permno | firm_id", "date", "market_cap | price + shares"),
        unit=1e-3,
        vendor="crsp",
    ),
    Layout(
        "CRSP daily (legacy)",
        "market",
        {**_CRSP, "date": "date", "price": "PRC", "shares": "SHROUT"},
        ("permno | firm_id", "date", "price", "shares"),
        unit=1e-3,
        vendor="crsp",
    ),
    Layout(
        "SimFin prices",
        "market",
        {"firm_id": "Ticker", "date": "Date", "price": "Close", "shares": "Shares Outstanding"},
        ("firm_id", "date", "price", "shares"),
    ),
    Layout(
        "Bloomberg market caps",
        "market",
        {**_BLOOMBERG, "market_cap": "CUR_MKT_CAP", **_TRAITS},
        ("date", "market_cap"),
        vendor="bloomberg",
    ),
    Layout(
        "statements table",
        "statements",
        {**_FIRM, **_PERIOD, **_SHEET, **_TRAITS},
        ("firm_id", "period_end", *_SHEET_NEEDS, *_SPLIT_NEEDS),
    ),
    Layout(
        "Compustat quarterly",
        "statements",
        {**_COMPUSTAT, **{field: f"{item}q" for field, item in _COMPUSTAT_ITEMS.items()}},
        _COMPUSTAT_NEEDS,
        vendor="compustat",
    ),
    Layout(
        "Compustat annual",
        "statements",
        {**_COMPUSTAT, **_COMPUSTAT_ITEMS},
        _COMPUSTAT_NEEDS,
        vendor="compustat",
    ),
    Layout(
        "SimFin balance sheets",
        "statements",
        {
            **_SHEET,
            "firm_id": "Ticker",
            "period_end": "Report Date",
            "available_date": "Publish Date",
        },
        ("firm_id", "period_end", "total_assets", "total_liabilities"),
    ),
    Layout(
        "Bloomberg balance sheets",
        "statements",
        {**_BLOOMBERG, **_PERIOD, **_BLOOMBERG_SHEET},
        ("period_end | date", "total_assets", "total_liabilities"),
        vendor="bloomberg",
    ),
    Layout(
        "daily balance sheets",
        "statements",
        {**_FIRM, **_DATE, **_SHEET},
        ("firm_id", "date", *_SHEET_NEEDS, *_SPLIT_NEEDS),
    ),
    Layout(
        "FRED one-year yield",
        "rates",
        {"date": "observation_date, DATE", "rate": "DGS1"},
        ("date", "rate"),
        unit=1e-2,
    ),
    Layout("rates table", "rates", {**_DATE, **_RATE, **_ECONOMY}, ("date", "rate")),
    Layout(
        "firms table",
        "firms",
        {**_FIRM, **_TRAITS},
        ("firm_id", "economy", "financial | sic | sector"),
    ),
    Layout(
        "CCM link table",
        "links",
        {
            "firm_id": "gvkey",
            "link_type": "LINKTYPE",
            "link_primary": "LINKPRIM",
            "permno": "LPERMNO",
            "permco": "LPERMCO",
            "link_start": "LINKDT",
            "link_end": "LINKENDDT",
        },
        ("firm_id", "link_type", "link_primary", "permno | permco", "link_start", "link_end"),
    ),
)

KNOWN_NAMES = frozenset(
    name for layout in LAYOUTS for field in layout.columns for name in layout.names(field)
)
