"""The stored result: its files, its columns and the version of its format."""

import re
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from grid_dtd.store.place import Place

FORMAT_VERSION = 2

MANIFEST = "run.json"
ROWS = "dtd"
SECTOR_DELTA = "sector_delta.parquet"
FIRMS = "firms.parquet"
REPORT = "report.html"
RESULT_ID = b"grid_dtd.result_id"  # in a file's metadata

# Timestamps, as pandas would read Parquet's own dates as Python objects that no string equals.
_DATE, _TEXT, _REAL = pa.timestamp("us"), pa.string(), pa.float64()

ROW_SCHEMA = pa.schema(
    {
        "firm_id": _TEXT,
        "date": _DATE,
        "economy": _TEXT,
        "sector": _TEXT,
        "status": _TEXT,
        **dict.fromkeys(["dtd", "sigma", "mu", "delta"], _REAL),
        "delta_source": _TEXT,
        **dict.fromkeys(["asset_value", "default_point", "market_cap"], _REAL),
        "obs_date": _DATE,
        "n_obs": pa.int64(),
        **dict.fromkeys(["loglik", "stage1_sigma", "stage1_delta", "sigma_se", "dtd_se"], _REAL),
        **dict.fromkeys(["dtd_drift", "pd", "credit_spread", "dtd_level", "dtd_trend"], _REAL),
        **dict.fromkeys(["rate", "other_liabilities", "jump_share"], _REAL),
        "jump_date": _DATE,
        **dict.fromkeys(["delta_se", "dtd_se_total"], _REAL),
    }
)
SECTOR_DELTA_SCHEMA = pa.schema(
    {
        "economy": _TEXT,
        "sector": _TEXT,
        "date": _DATE,
        "delta": _REAL,
        "delta_source": _TEXT,
        "n_firms": pa.int64(),
        "group": _TEXT,
        "delta_se": _REAL,
    }
)
FIRM_SCHEMA = pa.schema(dict.fromkeys(["firm_id", "name", "economy", "sector", "group"], _TEXT))


def brought_up_to_date(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Format 1 lacks some columns, which are then null."""
    for field in schema:
        if field.name not in table.column_names:
            table = table.append_column(field, pa.nulls(len(table), field.type))
    return table.select(schema.names)


def bucket_of(firm_ids: Iterable[str], buckets: int) -> np.ndarray:
    """By a hash that is the same in every process. NumPy sorts so small an integer by radix."""
    hashes = np.fromiter((zlib.crc32(firm.encode()) for firm in firm_ids), np.uint32)
    return (hashes % buckets).astype(np.min_scalar_type(buckets))


def part_name(bucket: int, result_id: str) -> str:
    """With the result's id, so that no reader takes the file for another result's."""
    return f"part-{bucket:05}-{result_id[:8]}.parquet"


def parts_holding(firm_ids: Iterable[str], manifest: dict[str, Any]) -> list[str]:
    """In every format, a part's number is its bucket, and `clean` had a task for each bucket."""
    buckets = bucket_of(firm_ids, manifest["tasks_by_stage"]["clean"])
    names = {f"part-{bucket:05}" for bucket in buckets.tolist()}
    return [part for part in manifest["parts"] if re.split(r"(?<=\d)[-.]", part)[0] in names]


def files_of(manifest: dict[str, Any]) -> list[str]:
    return [*(f"{ROWS}/{name}" for name in manifest["parts"]), SECTOR_DELTA, FIRMS]


def write_parquet(
    place: Place, frame: pd.DataFrame, schema: pa.Schema | None = None, result_id: str = ""
) -> None:
    """NaN is stored as null. A reader knows the file of another result by its `result_id`."""
    table = pa.Table.from_pandas(frame, schema, preserve_index=False, nthreads=1)
    repetitive = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata({RESULT_ID: result_id} if result_id else None),
        sink,
        use_dictionary=repetitive,
    )
    place.write(sink.getvalue().to_pybytes())
