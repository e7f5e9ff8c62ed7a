"""The rows that are scored: a result's, or those of a DataFrame with columns of the user's own."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.errors import InputError
from grid_dtd.panel.ratios import RATIOS
from grid_dtd.prediction.statistics import market
from grid_dtd.settings import refuse_unknown
from grid_dtd.storage.place import PathLike
from grid_dtd.store import schema
from grid_dtd.store.periods import between, period
from grid_dtd.store.reader import ROW_ORDER, Firms, ids_among
from grid_dtd.store.result import Result, open_result, reader_of
from grid_dtd.text import TEXT

Given: TypeAlias = Result | pd.DataFrame | PathLike
_TEXTS, _DATES = ("firm_id", "status"), ("date", "obs_date")


@dataclass(frozen=True)
class Rows:
    label: str
    firms: pd.DataFrame  # as in a result, sorted by firm_id
    columns: pa.Schema
    # As Reader.scan. A table holds whole firms, sorted by firm and date.
    scan: Callable[[Firms, Any, Any, list[str]], Iterator[pa.Table]]
    method: str | None = None

    def split(self, names: Sequence[str]) -> tuple[list[str], list[str]]:
        """Those of some covariates that are its columns, and those that its market caps give."""
        own = [
            f.name
            for f in self.columns
            if pa.types.is_floating(f.type) or pa.types.is_integer(f.type)
        ]
        derived = [name for name in market.NAMES if name not in own and "market_cap" in own]
        for name in names:
            if name in RATIOS and name not in own and self.method is not None:
                raise InputError(
                    f"{self.label} has no '{name}'. Run it with --set covariates=true."
                )
        refuse_unknown(names, [*own, *derived], f"column of numbers in {self.label}:")
        return [n for n in names if n in own], [n for n in names if n in derived]


def rows_of(given: Given, label: str = "the DataFrame") -> Rows:
    if isinstance(given, pd.DataFrame):
        return _of_frame(given, label)
    if isinstance(given, str | os.PathLike):
        given = open_result(given)
    if not isinstance(given, Result):
        raise InputError(f"A {type(given).__name__} is neither a result nor a DataFrame.")
    reader = reader_of(given)
    method = given.summary["settings"]["method"]
    return Rows(str(reader.place), reader.firms(), reader.columns, reader.scan, method)


def _of_frame(frame: pd.DataFrame, label: str) -> Rows:
    frame = frame.reset_index([n for n in frame.index.names if n and n not in frame.columns])
    frame = frame.loc[:, ~frame.columns.duplicated()].rename(columns=str).reset_index(drop=True)
    for name in ("firm_id", "date"):
        if name not in frame or frame[name].isna().any() or frame.empty:
            raise InputError(f"{label} needs a column '{name}', with a value in every row.")
    codes, ids = pd.factorize(frame["firm_id"])
    whole = (int(i) if isinstance(i, float) and i.is_integer() else i for i in ids)
    texts = [str(firm).strip() for firm in whole]
    frame = frame.assign(firm_id=pd.array(texts, TEXT).take(codes))
    numbers = frame.select_dtypes(["number", "bool"]).drop(
        columns=[*_TEXTS, *_DATES], errors="ignore"
    )
    table = pa.table(
        {
            **{n: pa.array(frame[n].astype(TEXT)).cast(pa.string()) for n in _TEXTS if n in frame},
            **{n: _dates(frame[n], f"{label}, column {n}") for n in _DATES if n in frame},
            **{n: pa.array(c.to_numpy(float, na_value=np.nan)) for n, c in numbers.items()},
        }
    ).sort_by(ROW_ORDER)
    keys = table.select(["firm_id", "date"]).to_pandas()
    for firm, date in keys[keys.duplicated()].to_numpy()[:1]:
        raise InputError(f"{label} has two rows for firm '{firm}' on {date:%Y-%m-%d}.")
    firms = frame.filter(schema.FIRM_SCHEMA.names).astype(TEXT).groupby("firm_id").first()
    firms = firms.reset_index().reindex(columns=schema.FIRM_SCHEMA.names).astype(TEXT)

    def scan(some: Firms, start: Any, end: Any, columns: list[str]) -> Iterator[pa.Table]:
        chosen = between(start, end)
        if some is not None:
            wanted = ids_among(some, firms["firm_id"], label)
            chosen &= pc.field("firm_id").isin(pa.array(wanted, pa.string()))
        yield table.select(columns).filter(chosen)

    return Rows(label, firms, table.schema, scan)


def _dates(column: "pd.Series[Any]", where: str) -> pa.Array:
    """A month stands for its last day."""
    codes, distinct = pd.factorize(column)
    texts = map(str, distinct) if column.dtype.kind in "iu" else distinct
    days = [period(where, value).end_time.normalize() for value in texts]
    return pa.array(days, pa.timestamp("us")).take(pa.array(codes, mask=codes < 0))
