"""Yahoo's prices and balance sheets, as yfinance saves them. Both are in units."""

import re

import pandas as pd

from grid_dtd.inputs.fields import BALANCE_SHEET, Kind
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import UNHEADED
from grid_dtd.inputs.shapes.blocks import Blocks
from grid_dtd.inputs.vendors.layout import Context, Layout

_NO_TICKER = re.compile(
    r"(?i)\d{4}-\d\d(-\d\d)?|\d+[dy]|bs|raw|yf|yahoo|yfinance|(balance|sheet|price|stock|histor|"
    r"data|daily|annual|yearly|quarter|financial|fundamental|download|input|tabelle|feuil).*"
)


def _ticker(source: Source) -> str:
    """A word of the sheet's name, or else of the file's or its folder's: the first in capitals."""
    names = (source.name, source.file.path.stem, *reversed(source.file.path.parts[:-1]))
    words = [w for name in names for w in re.split(r"[_ ]+|-(?=[A-Za-z][a-z]{3})", name) if w]
    own = [word for word in words if not _NO_TICKER.fullmatch(word)]
    in_capitals = [
        word
        for word in (*own, *words[:1])
        if word.isupper() and word in source.file.path.name + source.name
    ]
    return [*in_capitals, *own, "firm"][0].upper()


def _prices(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    if "adjusted" not in rows and "price" in rows:
        doubt = (
            "price files with no Adj Close, whose Close is probably lowered for later dividends; "
            "download with auto_adjust=False"
        )
        context.tally.suspect_once(doubt, context.label)
    return rows


def _balance_sheets(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    """A year's end is in both the annual and the quarterly file, and not always whole."""
    gaps = rows.reindex(columns=[*BALANCE_SHEET, "shares"]).isna().sum(axis=1)
    return rows.assign(precedence=gaps.astype(float))


_KEYS = {"firm_id": "Ticker, Symbol", "currency": "currency, currencyCode"}

LAYOUTS = (
    Layout(
        "yfinance prices",
        "market",
        {
            **_KEYS,
            "date": f"Date, Datetime, {UNHEADED}",
            "price": "Close",
            "adjusted": "Adj Close",
            "shares": "shares, shares outstanding",
        },
        ("firm_id", "date", "price + shares"),
        marks="Adj Close | Stock Splits",
        shapes=(Blocks(repeats_firm=True),),
        unit=1e-6,
        firm_name=_ticker,
        kinds={"adjusted": Kind.NUMBER},
        convert=_prices,
    ),
    Layout(
        "daily prices",
        "market",
        {**_KEYS, "date": "Date", "price": "Close"},
        ("firm_id", "date", "price + shares"),
        marks="Open + High + Low + Close",
        unit=1e-6,
        firm_name=_ticker,
    ),
    Layout(
        "yfinance balance sheets",
        "statements",
        {
            **_KEYS,
            "period_end": f"period_end, asOfDate, Date, {UNHEADED}",
            "total_assets": "Total Assets",
            "total_liabilities": "Total Liabilities Net Minority Interest",
            "current_liabilities": "Current Liabilities",
            "short_term_debt": "Current Debt",
            "long_term_debt": "Long Term Debt",
            "shares": "Ordinary Shares Number / Share Issued",
        },
        ("firm_id", "period_end", "total_assets", "total_liabilities"),
        marks="Total Liabilities Net Minority Interest",
        unit=1e-6,
        firm_name=_ticker,
        convert=_balance_sheets,
    ),
)
