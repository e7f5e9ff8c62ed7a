"""Our own tables, and the everyday names that belong to no vendor."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.inputs.fields import DEFAULT, EVENTS, EXIT, Kind
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import UNHEADED, plain_name
from grid_dtd.inputs.shapes.wide import Wide
from grid_dtd.inputs.vendors.layout import FIRST, SECOND, Context, Layout, own_name
from grid_dtd.panel.ratios import FLOWS, ITEMS
from grid_dtd.text import TEXT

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
EVENT = {
    "date": "date, event date, default date, bankruptcy date, filing date, date filed",
    "event": "event, event type, default, defaulted, bankrupt",
}
_EVENT_WORDS = {
    DEFAULT: "default defaulted bankrupt bankruptcy chapter7 chapter11 1 true yes",
    EXIT: "exit otherexit merger acquired delisted delisting 2",
    None: "none 0 false no",
}
_MEANINGS = {word: event for event, words in _EVENT_WORDS.items() for word in words.split()}


def name_events(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    if "event" not in rows:
        context.tally.note(f"{context.label} has no column 'event', so each row is a default.")
        return rows.assign(event=DEFAULT)
    texts = rows["event"].astype(TEXT)
    context.tally.drop(f"{context.label}, the event's column: empty", texts.isna())
    words = {text: plain_name(text.removesuffix(".0")) for text in texts.dropna().unique()}
    if unknown := [text for text, word in words.items() if word not in _MEANINGS]:
        raise InputError(
            f"{context.label}, the event's column: '{unknown[0]}' is neither default nor exit. "
            "Write one of those two words, or 1 and 2, with 0 for no event."
        )
    return rows.assign(event=texts.map({text: _MEANINGS[word] for text, word in words.items()}))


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
_EVENTS = Layout(
    "events table",
    EVENTS,
    {**ANY_FIRM, **EVENT},
    ("firm_id", "date", "event"),
    rank=FIRST,
    kinds={"date": Kind.PERIOD},
    convert=name_events,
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
    _EVENTS,
    replace(_EVENTS, title="list of defaults", needs=("firm_id", "date"), rank=SECOND),
)
