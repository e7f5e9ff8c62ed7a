"""`grid_dtd.run`."""

from collections.abc import Mapping
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.grid import clusters, driver
from grid_dtd.inputs.config import load_config
from grid_dtd.settings import Settings
from grid_dtd.store.place import PathLike, Place
from grid_dtd.store.result import Result
from grid_dtd.terminal.progress import ProgressDisplay


def run(
    inputs: driver.Inputs,
    out: PathLike,
    settings: Settings | None = None,
    client: clusters.Client | None = None,
    *,
    config: PathLike | Mapping[str, Any] | None = None,
    overwrite: bool = False,
    update: bool = False,
) -> Result:
    """Compute DTD for every firm and month, and store it in the folder `out`.

    Args:
        inputs: A folder, file, glob or fsspec URL; a list of those; or a dict of DataFrames.
        out: A new or empty folder, local or an fsspec URL. An interrupted run resumes there.
        settings: The method's settings, unless the config holds them.
        client: A Dask client. Without one, a local cluster is started and then closed.
        config: A TOML file, or its contents, that maps the files of other layouts.
        overwrite: Replace a finished result, once the new one is complete.
        update: Bring a finished result up to date with the inputs, fitting only what has changed.

    Raises:
        InputError: The data, a setting or an argument is unusable.
        RunError: The cluster or the storage failed. The same call resumes.
    """
    if overwrite and update:
        raise InputError("Give `overwrite` or `update`, not both.")
    loaded = load_config(config)
    if settings is None:
        settings = Settings(**loaded.settings)
    elif not isinstance(settings, Settings):
        raise InputError("`settings` must be a grid_dtd.Settings.")
    elif loaded.settings:
        name = next(iter(loaded.settings))
        raise InputError(f"The config sets '{name}', and `settings` is given too. Use one of them.")
    connect = clusters.local() if client is None else clusters.given(client)
    with ProgressDisplay() as display:
        request = driver.Request(inputs, settings, loaded.sections, connect, display)
        if update:
            result, _ = driver.update(request, Place.of(out))
        else:
            result = driver.run(request, Place.of(out), overwrite)
        for note in result.summary["notes"]:
            display.note(note)
        for reason, count in result.summary["suspicious"].items():
            display.note(f"Warning: {reason}: {count:,}. See the result's summary.")
    return result
