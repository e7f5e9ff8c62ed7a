"""The European Central Bank's reference exchange rates: units of each currency for one euro."""

from collections.abc import Mapping

import pandas as pd

from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.shapes.wide import WideByCode
from grid_dtd.inputs.vendors.layout import Context, Layout

_CURRENCIES = (
    "USD JPY BGN CYP CZK DKK EEK GBP HUF LTL LVL MTL PLN ROL RON SEK SIT SKK CHF ISK NOK HRK RUB "
    "TRL TRY AUD BRL CAD CNY HKD IDR ILS INR KRW MXN MYR NZD PHP SGD THB ZAR"
)


def _is_against_the_euro(source: Source, _columns: Mapping[str, int]) -> bool:
    """Anyone's table may have these headings. One with no dollar is more likely against that."""
    is_named = "eurofx" in source.label.lower()
    headings = set(map(str.upper, source.header))
    return "EUR" not in headings and (is_named or "USD" in headings)


def _add_the_euro(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    return pd.concat([rows, rows.drop_duplicates("date").assign(currency="EUR", per_base=1.0)])


LAYOUTS = (
    Layout(
        "ECB exchange rates",
        "fx",
        {"per_base": "per_base"},
        ("date", "currency", "per_base"),
        fits=_is_against_the_euro,
        shapes=(WideByCode(_CURRENCIES.replace(" ", "|"), item="per_base"),),
        is_long=False,
        convert=_add_the_euro,
    ),
)
