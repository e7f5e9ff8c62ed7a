"""The type of a column of text."""

from typing import Any

import numpy as np
import pandas as pd


def _text_type() -> Any:
    """pandas 3's "str", in which a null stays null. In pandas 2, "str" would make it "nan"."""
    try:
        return pd.StringDtype("pyarrow", na_value=np.nan)
    except TypeError:  # before 2.3
        return pd.StringDtype("pyarrow_numpy")


TEXT = _text_type()
