"""The years, quarters, months and days by which a user chooses rows."""

import contextlib
import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from grid_dtd.errors import InputError

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/]?([Qq][1-4]|\d\d?)(?:[-/]?(\d\d?))?)?(?:[ T]00:00:00)?")
_HALF_A_DAY = pd.Timedelta(hours=12)


def between(start: Any, end: Any) -> pc.Expression:
    """The rows from one period to another, both included. Either may be None."""
    chosen = pc.scalar(True)
    if start is not None:
        chosen &= pc.field("date") >= period("start", start).start_time.to_pydatetime()
    if end is not None:
        chosen &= pc.field("date") <= period("end", end).end_time.floor("s").to_pydatetime()
    return chosen


def period(name: str, value: Any) -> pd.Period:
    """A year, a quarter, a month or a day."""
    found = None
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if isinstance(value, pd.Period) and value.end_time - value.start_time > _HALF_A_DAY:
            found = value
        elif isinstance(value, np.datetime64) and np.datetime_data(value.dtype)[0] in ("Y", "M"):
            found = pd.Period(str(value))
        elif not isinstance(value, str | Integral):
            found = pd.Period(value, "D")
        elif parts := _YEAR_FIRST.fullmatch(str(value).strip()):  # pandas reads 200809 as a day
            found = pd.Period("-".join(filter(None, parts.groups())))
    if not isinstance(found, pd.Period):
        raise InputError(f"`{name}` is {value!r}, which is not a date such as 2008-09-30.")
    return found
