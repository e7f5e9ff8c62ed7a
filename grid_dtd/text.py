"""Columns of text."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def _text_type() -> Any:
    """pandas 3's "str", in which a null stays null. In pandas 2, "str" would make it "nan"."""
    try:
        return pd.StringDtype("pyarrow", na_value=np.nan)
    except TypeError:  # before 2.3
        return pd.StringDtype("pyarrow_numpy")


TEXT = _text_type()


def is_among(texts: Any, wanted: Any) -> NDArray[np.bool_]:
    """pandas's own `isin` makes a Python object of each that is wanted."""
    texts, wanted = (
        pa.array(pd.array(column, TEXT)).cast(pa.string()) for column in (texts, wanted)
    )
    return np.asarray(pc.is_in(texts, wanted))
