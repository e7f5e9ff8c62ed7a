"""The δ that `delta_from` names: an earlier result's, or a table's."""

import numpy as np
import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.inputs.cells.reader import CellReader, Spelling
from grid_dtd.inputs.fields import Kind
from grid_dtd.inputs.formats.detect import open_sources
from grid_dtd.inputs.formats.files import find_files
from grid_dtd.inputs.formats.source import WHOLE
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.planning.reading import position_of
from grid_dtd.inputs.tables.firms import is_financial_sector
from grid_dtd.panel.dates import as_dates, month_of
from grid_dtd.panel.tally import Tally
from grid_dtd.storage.place import Place
from grid_dtd.store.columns import days_of
from grid_dtd.store.result import open_result
from grid_dtd.text import TEXT

_KINDS = {
    "date": Kind.PERIOD,
    **dict.fromkeys(["delta", "delta_se"], Kind.NUMBER),
    **dict.fromkeys(["economy", "sector", "group"], Kind.TEXT),
}
_POOL = ["economy", "financial", "group"]


def read_given_delta(location: str) -> pd.DataFrame:
    """month, delta, delta_se and the columns of a pool, in date order."""
    place = Place.of(location)
    is_folder = (place.info() or {}).get("type") == "directory"
    rows = (_of_result(place) if is_folder else _of_file(place)).reindex(columns=list(_KINDS))
    rows = rows.dropna(subset=["date", "delta"]).fillna({"delta_se": 0.0})
    if rows.empty:
        raise InputError(
            f"{place} holds no δ: it needs the method 'cri', or rows of date and delta."
        )
    for name, highest in (("delta", 1), ("delta_se", np.inf)):
        if len(bad := rows[name][~rows[name].between(0, highest)]):
            raise InputError(f"{place}, column '{name}': {bad.iloc[0]:g} is out of range.")

    rows = rows.astype(dict.fromkeys(["economy", "sector", "group"], TEXT))
    rows = rows.assign(financial=is_financial_sector(rows.pop("sector"))).drop_duplicates()
    if len(twice := rows[rows.duplicated([*_POOL, "date"])]):
        day = as_dates(twice["date"].iloc[:1])[0]
        raise InputError(f"{place}, column 'delta': one pool has two values on {day}.")
    rows = rows.sort_values(["date", *_POOL], ignore_index=True)
    return rows.assign(month=month_of(rows.pop("date").to_numpy(np.int64)))


def _of_result(place: Place) -> pd.DataFrame:
    rows = open_result(place.url).sector_delta()
    return rows.assign(date=days_of(rows["date"]))


def _of_file(place: Place) -> pd.DataFrame:
    known = frozenset(map(plain_name, _KINDS))
    for source in (s for file in find_files([place.url]) for s in open_sources(file, known, None)):
        columns = {name: at for name in _KINDS if (at := position_of(source, name)) is not None}
        if {"date", "delta"} <= columns.keys():
            tally, kinds = Tally(), {at: _KINDS[name] for name, at in columns.items()}
            chunks = CellReader(source, kinds, Spelling("delta_from"), tally).read(WHOLE)
            frames = [pd.DataFrame({n: c[at][0] for n, at in columns.items()}) for c in chunks]
            if tally.set_aside:  # with one row less, months would take another's δ
                raise InputError(f"delta_from cannot be read whole: {tally.most_set_aside(3)}.")
            return pd.concat(frames or [pd.DataFrame()], ignore_index=True)
    raise InputError(f"{place} is neither a result nor a table with the columns date and delta.")
