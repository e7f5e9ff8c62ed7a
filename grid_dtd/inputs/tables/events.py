"""Defaults and other exits, from any table that lists them."""

import tempfile
from collections.abc import Mapping, Sequence

import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import DEFAULT, DISTRESS
from grid_dtd.inputs.formats.frames import Inputs, files_of
from grid_dtd.inputs.formats.source import WHOLE
from grid_dtd.inputs.planning.events import plan_events
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.inputs.tables.advice import on_spelling
from grid_dtd.inputs.tables.rows import typed_rows
from grid_dtd.inputs.vendors.layout import Context
from grid_dtd.panel.tally import Tally
from grid_dtd.storage.place import Place
from grid_dtd.text import TEXT


def read_events(
    events: Inputs,
    sections: Sequence[Section],
    broad: bool,
    firm_ids: pd.Index,
    securities: Mapping[int, str],
    tally: Tally,
) -> pd.DataFrame:
    """firm, as a position in `firm_ids`; day; is_default; and whether it is of one share class."""
    with tempfile.TemporaryDirectory(prefix="grid-dtd-") as folder:
        given = {"events": events} if isinstance(events, pd.DataFrame) else events
        readings, linking = plan_events(files_of(given, Place.of(folder), "events"), sections)
        found = [rows for one in linking for rows in _rows(one, None, {}, tally)]
        links = pd.concat(found, ignore_index=True) if found else None
        frames = [rows for one in readings for rows in _rows(one, links, securities, tally)]
    for reading in readings:
        tally.note(f"Events: {reading.source.label}, read as {reading.title}.")
        tally.note(reading.layout.note)
    columns = ["firm_id", "date", "event", "security"]
    rows = pd.concat(
        [f.reindex(columns=columns) for f in frames] or [pd.DataFrame(columns=columns)]
    )
    rows = rows.astype({"firm_id": TEXT}).dropna(subset="event").drop_duplicates()
    labels = ", ".join(reading.source.label for reading in readings[:3])
    if rows.empty:
        aside = tally.most_set_aside(3)
        raise InputError(f"{labels} lists no event." + (aside and f" Set aside: {aside}."))
    firm = firm_ids.get_indexer(rows["firm_id"])
    if (firm < 0).all():
        raise _unmatched(labels, readings[0], rows["firm_id"].unique().tolist(), firm_ids.tolist())
    is_default = rows["event"].isin([DEFAULT, DISTRESS] if broad else [DEFAULT]).to_numpy()
    for kind, chosen in (("defaults", is_default), ("exits", ~is_default)):
        lost = chosen & (firm < 0)
        tally.drop(f"{kind} that match no firm", lost, rows["firm_id"][lost].unique())
    table = {
        "firm": firm,
        "day": rows["date"].to_numpy("int64"),
        "is_default": is_default,
        "is_of_a_class": (rows["security"] > 0).to_numpy(bool),
    }
    return pd.DataFrame(table)[firm >= 0]


def _rows(
    reading: Reading, links: pd.DataFrame | None, securities: Mapping[int, str], tally: Tally
) -> list[pd.DataFrame]:
    convert, context = (
        reading.layout.convert,
        Context(reading.source.label, links, tally, securities),
    )
    assert convert is not None
    return list(filter(len, (convert(rows, context) for rows in typed_rows(reading, WHOLE, tally))))


def _unmatched(labels: str, reading: Reading, ids: list[str], known: list[str]) -> InputError:
    theirs, ours = (", ".join(map(repr, some[:3])) for some in (ids, known))
    advice = reading.layout.if_unlinked or on_spelling(ids, known)
    return InputError(
        f"No firm_id in {labels} (such as {theirs}) matches one of the result's (such as {ours}). "
        + (advice or "To use another column, give --set events.columns.firm_id=NAME.")
    )
