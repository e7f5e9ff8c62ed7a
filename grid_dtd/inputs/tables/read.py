"""Reading a part of a source into our own tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from grid_dtd.inputs.fields import BALANCE_SHEET, TABLE_FIELDS
from grid_dtd.inputs.formats.source import Part
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.inputs.tables.firms import DESCRIBING, FROM_FIRMS_TABLE, firm_facts
from grid_dtd.inputs.tables.rates import rate_rows
from grid_dtd.inputs.tables.rows import typed_rows
from grid_dtd.inputs.tables.splices import look_for_other_firms
from grid_dtd.inputs.vendors.layout import Context
from grid_dtd.panel.cleaning.currency import currency_code
from grid_dtd.panel.dates import FIRST_DAY
from grid_dtd.panel.ratios import FLOWS, ITEMS, MONEY_ITEMS
from grid_dtd.panel.tally import Tally


def read_tables(
    reading: Reading, part: Part, links: pd.DataFrame | None, tally: Tally
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Chunks of rows, each with the name of the table that it belongs to."""
    table, convert = reading.table, reading.layout.convert
    if part[0] == 0:
        look_for_other_firms(reading, tally)
    for rows in typed_rows(reading, part, tally):
        if convert is not None:
            rows = convert(rows, Context(reading.source.label, links, tally))
        if "currency" in rows:
            rows = rows.assign(currency=_currency_codes(rows["currency"]))

        if table == "firms":
            yield table, firm_facts(rows, FROM_FIRMS_TABLE)
        else:
            yield table, _BUILDERS[table](rows, reading, tally) if table in _BUILDERS else rows
        if table in ("market", "statements") and not rows.columns.intersection(DESCRIBING).empty:
            yield "firms", firm_facts(rows, rows["date" if "date" in rows else "period_end"])


def _currency_codes(labels: "pd.Series[str]") -> pd.Categorical:
    labels = labels.astype("category")
    codes = pd.Categorical([*map(currency_code, labels.cat.categories), None])
    return codes[labels.cat.codes]


def _market(rows: pd.DataFrame, reading: Reading, _tally: Tally) -> pd.DataFrame:
    unit = reading.unit or 1.0
    market = rows.filter(["firm_id", "date", "security", "currency"]).rename(
        columns={"date": "day"}
    )
    if reading.settings.skip_jumps is not None and "shares" in rows:
        market = market.assign(shares=rows["shares"])
    if reading.borrows_shares:
        return market.assign(market_cap=np.nan, price=rows["price"] * unit)
    caps = rows["market_cap"] if "market_cap" in rows else rows["price"] * rows["shares"].clip(0)
    return market.assign(market_cap=caps * unit)


def _statements(rows: pd.DataFrame, reading: Reading, tally: Tally) -> pd.DataFrame:
    given = rows.columns.intersection([*BALANCE_SHEET, "book_equity"])
    if "period_end" not in rows:
        rows = rows.assign(period_end=rows["date"], available_date=rows["date"])
    if reading.dating:  # a daily table, in which a day without a balance sheet is nothing amiss
        rows = rows.assign(dating=np.int8(reading.dating))
        if (is_blank := rows[given].isna().all(axis=1)).any():
            rows = rows[~is_blank]
    extras = rows.columns.intersection(["shares", "currency", "dating", "precedence", *ITEMS])
    sheets = rows.reindex(
        columns=["firm_id", "period_end", "available_date", *BALANCE_SHEET, *extras]
    )
    if "book_equity" in given and "total_assets" in given:
        sheets = sheets.fillna({"total_liabilities": rows["total_assets"] - rows["book_equity"]})
    elif given.intersection(["total_liabilities", "other_liabilities"]).empty:
        current = sheets["current_liabilities"].fillna(sheets["short_term_debt"])
        sheets["total_liabilities"] = current.add(sheets["long_term_debt"], fill_value=0)
        tally.fill("statements: no total liabilities, taken as the sum of the parts", len(sheets))
    sheets[[*BALANCE_SHEET, *extras.intersection(MONEY_ITEMS)]] *= reading.unit or 1.0
    return sheets if "total_assets" in given else sheets.assign(unsized=np.int8(1))


def _income(rows: pd.DataFrame, reading: Reading, _tally: Tally) -> pd.DataFrame:
    income = rows.reindex(columns=list(TABLE_FIELDS["income"]))
    income[list(FLOWS)] *= reading.unit or 1.0
    return income


def _shares(rows: pd.DataFrame, reading: Reading, _tally: Tally) -> pd.DataFrame:
    counts = rows["shares"] * (reading.unit or 1.0)
    return rows[["firm_id"]].assign(date=rows.get("date", FIRST_DAY), shares=counts)


_BUILDERS = {
    "market": _market,
    "statements": _statements,
    "rates": rate_rows,
    "shares": _shares,
    "income": _income,
}
