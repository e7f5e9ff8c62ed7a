"""Users' own lists of defaults and exits."""

from dataclasses import replace

import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.inputs.fields import DEFAULT, EVENTS, EXIT, Kind
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.vendors.layout import FIRST, SECOND, Context, Layout
from grid_dtd.inputs.vendors.plain import ANY_FIRM
from grid_dtd.text import TEXT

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


_EVENTS = Layout(
    "events table",
    EVENTS,
    {**ANY_FIRM, **EVENT},
    ("firm_id", "date", "event"),
    rank=FIRST,
    kinds={"date": Kind.PERIOD},
    convert=name_events,
)
LAYOUTS = (
    _EVENTS,
    replace(_EVENTS, title="list of defaults", needs=("firm_id", "date"), rank=SECOND),
)
