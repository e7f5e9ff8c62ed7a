"""DataFrames as inputs. They are saved as files, which workers read like any other."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.inputs.formats.files import File, find_files
from grid_dtd.storage.place import PathLike, Place
from grid_dtd.store.schema import write_parquet
from grid_dtd.text import TEXT

Inputs: TypeAlias = (
    PathLike | Sequence[PathLike] | pd.DataFrame | Mapping[str, pd.DataFrame | PathLike]
)


def files_of(inputs: Inputs, frame_folder: Place, argument: str = "inputs") -> list[File]:
    if isinstance(inputs, pd.DataFrame):
        inputs = {"table": inputs}
    if isinstance(inputs, Mapping):
        return _save_frames(inputs, frame_folder)
    paths = list(inputs) if pd.api.types.is_list_like(inputs) else [inputs]  # type: ignore[arg-type]
    if not all(isinstance(path, str) or hasattr(path, "__fspath__") for path in paths):
        raise InputError(f"`{argument}` must be a path, a list of paths, or a dict of DataFrames.")
    return find_files(paths)  # type: ignore[arg-type]


def _save_frames(frames: Mapping[str, pd.DataFrame | PathLike], folder: Place) -> list[File]:
    """A key is only a name for messages and the config: a frame is recognised by its columns."""
    folder.remove()
    paths: list[PathLike] = []
    saved: list[File] = []
    for name, frame in frames.items():
        if isinstance(frame, pd.DataFrame):
            stem = str(name).replace("/", "-").lstrip(".")
            if _is_grid(frame):
                place = folder / f"{stem}.csv"
                place.write(frame.to_csv().encode())
            else:
                place = folder / f"{stem}.parquet"
                write_parquet(place, _storable(name, frame))
            data = place.read()  # its contents, as its times change whenever a run resumes
            saved.append(
                File(place, place.name, len(data), hashlib.sha256(data).hexdigest(), len(data))
            )
        elif isinstance(frame, str) or hasattr(frame, "__fspath__"):
            paths.append(frame)
        else:
            raise InputError(
                f"inputs['{name}'] is a {type(frame).__name__}, not a DataFrame or a path."
            )
    return saved + find_files(paths)


def _is_grid(frame: pd.DataFrame) -> bool:
    """Parquet has no room for several rows of headings, or for dates as headings."""
    return isinstance(frame.columns, pd.MultiIndex | pd.DatetimeIndex | pd.PeriodIndex)


def _storable(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    in_index = [level for level in frame.index.names if level and level not in frame.columns]
    frame = (frame.reset_index(in_index) if in_index else frame).rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError(
            f"{name}: column '{frame.columns[frame.columns.duplicated()][0]}' appears twice."
        )
    return frame.assign(**{column: _one_type(frame[column]) for column in frame.columns})


def _one_type(column: "pd.Series[object]") -> "pd.Series[object]":
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.end_time
    if column.dtype == object:
        try:
            pa.array(column, from_pandas=True)
        except (pa.ArrowInvalid, pa.ArrowTypeError):
            return column.astype(TEXT)
    return column
