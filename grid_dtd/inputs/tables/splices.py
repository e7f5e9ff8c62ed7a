"""A file that is taken as one firm, but has a column that looks like an id."""

import re
import shlex

import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.inputs.cells import numbers, texts
from grid_dtd.inputs.cells.dates import looks_like_date, parse_period
from grid_dtd.inputs.formats.source import WHOLE, Source
from grid_dtd.inputs.headings import looks_like_id
from grid_dtd.inputs.planning.reading import Reading, position_of
from grid_dtd.panel.tally import Tally

_FIGURE = re.compile(r"(?i)[\W\d]*(e[+-]?\d+)?")
_SAMPLE_ROWS = 50
_OVERLAP = 0.01  # of the rows: more repeated dates than this are no slip


def look_for_other_firms(reading: Reading, tally: Tally) -> None:
    date = reading.columns.get("date", reading.columns.get("period_end"))
    if "firm_id" not in reading.constants or date is None or reading.shape or reading.firm:
        return
    source, firm = reading.source, reading.constants["firm_id"]
    chosen_by = (position_of(source, name) for name in reading.section.where)
    if not (suspects := _suspects(source, {*reading.columns.values(), *chosen_by})):
        return
    rows = _read(reading, [date, *suspects]).dropna(subset=date)
    for column in suspects:
        heading, ids = source.header[column], rows[column].dropna().unique()
        advice = f"--set {reading.table}.columns.firm_id={shlex.quote(heading)}"
        shown = f"{source.label}, column '{heading}'"
        if len(ids) == 1 and looks_like_id(heading) and reading.is_named_after_its_file:
            tally.fill(
                "files named after their firm, though a column looks like its id", 1, [shown]
            )
        if not 1 < len(ids) <= len(rows) / 2:
            continue
        shared = len(rows[[date, column]].dropna().drop_duplicates()) - rows[date].nunique()
        if shared > _OVERLAP * len(rows) and reading.is_named_after_its_file:
            raise InputError(
                f"{shown}: the file has no id column that is known, so it would be the one firm "
                f"'{firm}'. But its dates repeat for {len(ids):,} values of this column, such as "
                f"'{ids[0]}' and '{ids[1]}'. If it is the id, say so: {advice}."
            )
        doubt = (
            "files taken as one firm, though a column looks like the ids of several; "
            f"if it is, set {reading.table}.columns.firm_id"
        )
        tally.suspect(doubt, 1, [f"{shown}: {ids[0]} and {len(ids) - 1:,} more"])


def _suspects(source: Source, used: set[int | None]) -> list[int]:
    """The unused columns whose heading is an id's, or which begin with words or with one number."""
    unused = [i for i in range(len(source.header)) if i not in used]
    if source.top:
        rows = source.top[source.first_row :]
        tops = [[row[i] for row in rows if i < len(row)] for i in unused]
    else:
        tops = [texts.as_text(x[:_SAMPLE_ROWS]).to_pylist() for x in _plain(source, unused)]
    return [
        column
        for column, top in zip(unused, tops, strict=True)
        if looks_like_id(source.header[column]) or _could_be_ids(column, list(filter(None, top)))
    ]


def _plain(source: Source, columns: list[int]) -> list[pa.Array]:
    sample = source.sample(columns) if columns else []
    return [pa.nulls(0) if pa.types.is_nested(cells.type) else cells for cells in sample]


def _could_be_ids(column: int, cells: list[str]) -> bool:
    given = [cell for cell in cells if not re.match(numbers.MISSING, cell)]
    if not given or looks_like_date(given[0]) or parse_period(given[0]):
        return False
    repeats = 2 * len(set(given)) <= len(given)
    is_number = column < 2 and repeats and all(map(str.isdecimal, given))
    return is_number or not any(map(_FIGURE.fullmatch, given))


def _read(reading: Reading, columns: list[int]) -> pd.DataFrame:
    source, frames = reading.source, [pd.DataFrame(columns=columns)]
    where = {position_of(source, name): v for name, v in reading.section.where.items()}
    choices = {column: values for column, values in where.items() if column is not None}
    for chunk in source.chunks([*columns, *choices], WHOLE, Tally()):
        parsed = zip(columns, map(texts.parse_texts, chunk), strict=False)
        frame = pd.DataFrame({column: cells.astype(object) for column, cells in parsed})
        for cells, values in zip(chunk[len(columns) :], choices.values(), strict=True):
            frame = frame.where(pd.Series(texts.is_one_of(cells, values)), axis=0)
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)
