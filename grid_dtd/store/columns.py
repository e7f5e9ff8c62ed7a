"""A result's ids and dates as whole numbers."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.kernels.days import Ints


def days_of(dates: "pa.ChunkedArray | pd.Series[Any]") -> Ints:
    """A null is the least of all."""
    return dates.to_numpy().astype("M8[D]").view(np.int64)


def firm_positions(table: pa.Table, ids: pd.Index) -> Ints:
    """Each row's firm among `ids`, or −1. They are int32, as a model's workers are sent them."""
    names = table["firm_id"].combine_chunks().dictionary_encode()
    return ids.get_indexer(names.dictionary.to_pylist()).astype(np.int32)[names.indices]
