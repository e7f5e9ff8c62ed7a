"""The risk-free return among Fama and French's daily factors."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from grid_dtd.inputs.cells.reader import CellReader, Spelling
from grid_dtd.inputs.fields import Kind
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import UNHEADED
from grid_dtd.inputs.vendors.layout import THIRD, Layout
from grid_dtd.panel.tally import Tally

_LEAST_PERCENT = 0.05  # the market's median daily move is about 0.5%, or 0.005
_ROWS = 40


def _is_daily(source: Source, columns: Mapping[str, int], in_percent: bool) -> bool:
    """The weekly and monthly files have the same headings, and WRDS's copy is in decimals."""
    kinds = {columns["date"]: Kind.PERIOD, columns["market"]: Kind.NUMBER}
    reader = CellReader(source, kinds, Spelling("rates"), Tally())
    cells = source.sample(list(kinds))
    days, moves = (reader.parse(c, x[:_ROWS])[0] for c, x in zip(kinds, cells, strict=True))
    known = np.isfinite(days) & np.isfinite(moves)
    if known.sum() < 2 or np.median(np.abs(np.diff(days[known]))) > 3:
        return False
    return bool(np.median(np.abs(moves[known])) >= _LEAST_PERCENT) == in_percent


_PERCENT = Layout(
    "Fama–French daily RF",
    "rates",
    {"date": f"date, {UNHEADED}", "rate": "RF", "market": "Mkt-RF"},
    ("date", "rate", "market"),
    marks="Mkt-RF",
    fits=partial(_is_daily, in_percent=True),
    rank=THIRD + 1,
    unit=1e-2,
    is_per_day=True,
    note="Fama–French's RF is a one-month bill's return for a day. Times days_per_year, it stands "
    "in for the one-year yield.",
)

LAYOUTS = (_PERCENT, replace(_PERCENT, fits=partial(_is_daily, in_percent=False), unit=1.0))
