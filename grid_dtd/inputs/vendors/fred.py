"""The Federal Reserve's one-year yield, from FRED or from the Board's H.15 release."""

from collections.abc import Mapping
from dataclasses import replace

from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.vendors.layout import FIRST, THIRD, Layout

_FRED_RATES = (
    r"(?i)D?GS\d+(MO?)?|W?D?TB\d+(WK|MS|YR)?|WGS\d+(MO|YR)|DFII\d+|DFF|E?FFR|FEDFUNDS|SOFR\w*"
    r"|THREEFY\d+|(IR|INT|USD|EUR|GBP|JPY|CHF)\w+[ADMQ]\d{3}N|ECB\w+|IUDSOIA|D?PRIME|OBFR|"
    r"D?CP[FN]\d+M|AMERIBOR|D?AAA|D?BAA|T\d+Y\w+"
)


def _is_freds_own_file(source: Source, _columns: Mapping[str, int]) -> bool:
    return source.header[0] == "observation_date" or "DGS1" in source.header


_FRED = Layout(
    "FRED one-year yield",
    "rates",
    {"date": "observation_date, DATE", "rate": "DGS1"},
    ("date", "rate"),
    marks="DGS1",
    kin=_FRED_RATES,
    rank=FIRST,
    unit=1e-2,
)

LAYOUTS = (
    _FRED,
    replace(_FRED, kin=r"[A-Z][A-Z\d]{3,}", fits=_is_freds_own_file),  # any other of its series
    Layout(
        "H.15 one-year yield",
        "rates",
        {"date": "Time Period, date", "rate": "RIFLGFCY01_N.B, RIFLGFCY01_N.WF, RIFLGFCY01_N.M"},
        ("date", "rate"),
        marks="RIFLGFCY01_N.B | Time Period",
        kin=r"RIF\w+_N\.\w+",
        rank=THIRD,
        unit=1e-2,
    ),
)
