"""The stored result: its files, its columns and the version of its format."""

import zlib
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from grid_dtd.panel.ratios import RATIOS
from grid_dtd.storage.place import Place

FORMAT_VERSION = 2

MANIFEST = "run.json"
ROWS = "dtd"
SECTOR_DELTA = "sector_delta.parquet"
FIRMS = "firms.parquet"
CHANGES = "last_update.parquet"
STATE = "update-state"
REPORT = "report.html"
DATA = (ROWS, SECTOR_DELTA, FIRMS, CHANGES, STATE)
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
# Numbers that repeat from row to row. Compressing the others takes time, and saves nothing.
_STEADY = {"delta", "delta_se", "stage1_sigma", "stage1_delta", "rate"}
_STEADY |= {"default_point", "other_liabilities", *RATIOS}
TRAITS = ("firm_id", "name", "economy", "sector", "group")
FIRM_SCHEMA = pa.schema(dict.fromkeys([*TRAITS, "securities"], _TEXT))
CHANGE_SCHEMA = pa.schema(
    {
        "firm_id": _TEXT,
        "cause": _TEXT,
        "rows": pa.int64(),
        "first_date": _DATE,
        "last_date": _DATE,
        "largest_change": _REAL,
    }
)


def row_schema(covariates: bool) -> pa.Schema:
    return pa.schema([*ROW_SCHEMA, *(pa.field(name, _REAL) for name in RATIOS if covariates)])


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


def short_id(result_id: str) -> str:
    """In the names of a run's files, so that no reader takes one for another result's."""
    return result_id[:8]


def part_name(bucket: int, first_day: np.datetime64, result_id: str) -> str:
    """In the order of their names, a bucket's parts are in the order of time."""
    month = str(first_day.astype("M8[M]")).replace("-", "")
    return f"part-{bucket:05}-{month}-{short_id(result_id)}.parquet"


def _name_parts(part: str) -> list[str]:
    return part.removesuffix(".parquet").split("-")


def bucket_of_part(part: str) -> int:
    return int(_name_parts(part)[1])


def writer_of_part(part: str) -> str:
    """The short id of the run that wrote it, which an update's result may outlive."""
    return "".join(_name_parts(part)[3:])


def parts_by_bucket(manifest: dict[str, Any]) -> dict[int, list[str]]:
    ordered = sorted(manifest["parts"], key=lambda part: (bucket_of_part(part), part))
    return {bucket: list(parts) for bucket, parts in groupby(ordered, bucket_of_part)}


def parts_from(parts: list[str], start: pd.Timestamp | None) -> list[str]:
    """Of one bucket's parts, those that may hold a row on or after `start`."""
    begun = [_name_parts(part)[2] <= f"{start:%Y%m}" for part in parts[1:]] if start else []
    return parts[sum(begun) :]


def state_name(name: object, result_id: str) -> str:
    return f"{name}-{short_id(result_id)}"


def buckets_of(manifest: dict[str, Any]) -> int:
    """In format 1, `clean` had a task for each."""
    return int(manifest.get("buckets") or manifest["tasks_by_stage"]["clean"])


def own_files(manifest: dict[str, Any]) -> list[str]:
    """Those that the result's last run wrote."""
    own = short_id(manifest["result_id"])
    parts = (f"{ROWS}/{part}" for part in manifest["parts"] if writer_of_part(part) == own)
    state = (f"{STATE}/{name}" for name in manifest["update_state"])
    return [*parts, *state, SECTOR_DELTA, FIRMS, *[CHANGES] * ("update" in manifest)]


def parquet_bytes(table: pa.Table, result_id: str = "") -> memoryview:
    """A reader knows the file of another result by its `result_id`."""
    labels = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata({RESULT_ID: result_id} if result_id else None),
        sink,
        use_dictionary=labels,
        write_statistics=labels,
        compression=dict.fromkeys([*labels, *_STEADY.intersection(table.column_names)], "snappy"),
        write_batch_size=2**14,
    )
    return memoryview(sink.getvalue())


def write_parquet(
    place: Place, frame: pd.DataFrame, schema: pa.Schema | None = None, result_id: str = ""
) -> None:
    """NaN is stored as null."""
    table = pa.Table.from_pandas(frame, schema, preserve_index=False, nthreads=1)
    place.write(parquet_bytes(table, result_id))
