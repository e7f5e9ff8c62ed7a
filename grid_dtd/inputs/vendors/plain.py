"""Our own tables, and the everyday names that belong to no vendor."""

from collections.abc import Mapping

from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import UNHEADED, plain_name
from grid_dtd.inputs.shapes.wide import Wide
from grid_dtd.inputs.vendors.layout import FIRST, Layout, own_name
from grid_dtd.panel.ratios import FLOWS, ITEMS

FIRM = {"firm_id": "firm_id, ticker, ticker symbol, symbol, company number, gvkey"}
ANY_FIRM = {"firm_id": f"{FIRM['firm_id']}, security, company, id, comp_no, company_id"}
DATE = {"date": "date, dates, trade date, trading date"}
CURRENCY = {"currency": "currency, currency code, ccy, crncy"}
RATE = {"rate": "rate, risk free rate", "economy": "economy, country"}
SHEET = {
    "total_assets": "total_assets",
    "current_liabilities": "current_liabilities, total current liabilities",
    "long_term_debt": "long_term_debt",
    "total_liabilities": "total_liabilities",
    "short_term_debt": "short_term_debt",
    "other_liabilities": "other_liabilities",
    "book_equity": "book_equity",
}
PERIOD = {"period_end": "period_end, period ending", "available_date": "available_date"}
TRAITS = {
    "economy": RATE["economy"],
    "financial": "financial",
    "sic": "sic / sic code",
    "sector": "sector / gics sector",
    "name": "name, company name",
}
CAP_NEED = "market_cap | price + shares"
SHEET_NEEDS = ("total_assets", "total_liabilities | other_liabilities | book_equity + total_assets")
SPLIT_NEEDS = ("current_liabilities | short_term_debt", "long_term_debt")

_SHARES = {"shares": "shares, shares outstanding"}
OWN_ITEMS = {item: item for item in ITEMS} | {
    "current_assets": "current_assets, total current assets"
}


def has_no_balance_sheet(source: Source, _columns: Mapping[str, int]) -> bool:
    return {"totalassets", "totalliabilities"}.isdisjoint(map(plain_name, source.header))


_MARKET = {
    **DATE,
    "market_cap": "market_cap, market capitalization, market capitalisation, capitalizations",
    "price": "price",
    **_SHARES,
    **CURRENCY,
    **TRAITS,
}
_STATEMENTS = {**PERIOD, **SHEET, **_SHARES, **CURRENCY, **TRAITS}

MARKET = Layout(
    "market table",
    "market",
    {**FIRM, **_MARKET},
    ("firm_id", "date", CAP_NEED),
    shapes=(Wide(),),
    rank=FIRST,
)
STATEMENTS = Layout(
    "statements table",
    "statements",
    {**FIRM, **_STATEMENTS},
    ("firm_id", "period_end", *SHEET_NEEDS, *SPLIT_NEEDS),
    shapes=(Wide(),),
    rank=FIRST,
    items=OWN_ITEMS,
)
LAYOUTS = (MARKET, STATEMENTS)

# These come after the vendors', which know more of a file that fits both.
FALLBACKS = (
    Layout(
        "daily balance sheets",
        "statements",
        {**FIRM, **DATE, **SHEET, **CURRENCY},
        ("firm_id", "date", *SHEET_NEEDS, *SPLIT_NEEDS),
        rank=FIRST,
        items=OWN_ITEMS,
    ),
    Layout("rates table", "rates", {**DATE, **RATE}, ("date", "rate"), rank=FIRST),
    Layout(
        "firms table",
        "firms",
        {**FIRM, **TRAITS},
        ("firm_id", "economy", "financial | sic | sector"),
        rank=FIRST,
    ),
    Layout(
        "market table",
        "market",
        {**ANY_FIRM, **_MARKET, "price": "price, close"},
        MARKET.needs,
        firm_name=own_name,
    ),
    Layout(
        "statements table",
        "statements",
        {**ANY_FIRM, **DATE, **_STATEMENTS},
        ("firm_id", "period_end | date", *SHEET_NEEDS, *SPLIT_NEEDS),
        firm_name=own_name,
        items=OWN_ITEMS,
    ),
    Layout(
        "rates table",
        "rates",
        {**RATE, "date": f"{DATE['date']}, observation_date, {UNHEADED}"},
        ("date", "rate"),
    ),
    Layout("share counts", "shares", {**ANY_FIRM, **DATE, **_SHARES}, ("firm_id", "shares")),
    Layout(
        "exchange rates",
        "fx",
        {**DATE, **CURRENCY, "per_base": "per_base"},
        ("date", "currency", "per_base"),
    ),
    Layout(
        "income statements",
        "income",
        {**ANY_FIRM, **PERIOD, **{item: item for item in ("period_months", *FLOWS)}},
        ("firm_id", "period_end", "net_income | ebit"),
        fits=has_no_balance_sheet,
    ),
)
