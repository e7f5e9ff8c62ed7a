"""`grid_dtd.run`, `evaluate` and `calibrate`."""

import contextlib
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.grid import driver
from grid_dtd.grid.cluster import clusters
from grid_dtd.grid.fitting import fitter_on
from grid_dtd.inputs.config import load_config
from grid_dtd.inputs.formats.frames import Inputs
from grid_dtd.prediction import evaluation, model
from grid_dtd.prediction.rows import Given
from grid_dtd.prediction.sample import ask
from grid_dtd.prediction.training import Fitter
from grid_dtd.settings import HORIZON, WINSORIZE, Settings
from grid_dtd.storage.place import PathLike, Place
from grid_dtd.store.result import Result
from grid_dtd.terminal.layout import counts
from grid_dtd.terminal.progress import ProgressDisplay


def run(
    inputs: Inputs,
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


def evaluate(
    results: Mapping[str, Given] | Given,
    events: Inputs,
    *,
    until: Any,
    horizon: int = HORIZON,
    score: str = "dtd",
    broad: bool = False,
    config: PathLike | Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """How well each result ranks the defaults, on the rows that all of them have.

    Args:
        results: A dict of names and results. A DataFrame with `firm_id`, `date` and the score
            will do for a result.
        events: A file, a list of files or a DataFrame of defaults and exits.
        until: The last month for which the events are complete.
        horizon: A row's outcome is default within this many months.
        score: The column to rank by. Lower is riskier, except in `pd` and `credit_spread`.
        broad: Count a vendor's delistings for cause, and its liquidations, as defaults.
        config: A TOML file, or its contents, whose [events] section maps another layout.

    Returns:
        For each name, the accuracy ratio `ar`, `ar_se`, `ar_low` and `ar_high`; its `difference`
        from the first one's, and `difference_se`; the number of `defaulters`; and the share of
        the defaulting rows in the `first_decile`. `attrs` counts what was set aside.
    """
    named = results if isinstance(results, Mapping) else {score: results}
    if not named:
        raise InputError("`results` is empty.")
    question = ask(events, until, horizon, broad, load_config(config).events)
    found = evaluation.evaluate(named, question, score)
    found.table.attrs = found.sample.tally.to_json()
    _tell(found.table.attrs)
    return found.table


def calibrate(
    result: Given,
    events: Inputs,
    *,
    until: Any,
    horizon: int = HORIZON,
    covariates: Iterable[str] = ("dtd",),
    client: clusters.Client | None = None,
    winsorize: float = WINSORIZE,
    broad: bool = False,
    config: PathLike | Mapping[str, Any] | None = None,
) -> model.Model:
    """Fit the forward-intensity model, which gives probabilities of default for each month ahead.

    Args:
        result: A result, or a DataFrame with `firm_id`, `date` and the covariates.
        covariates: Its columns, or `size`, `excess_return` and `idiosyncratic`.
        client: A Dask client. Without one, a local cluster is started and then closed.
        winsorize: The share of the rows that is clipped at each end of each covariate.

    The other arguments are those of `evaluate`.
    """
    question = ask(events, until, horizon, broad, load_config(config).events)
    given = None if client is None else clusters.given(client)

    @contextlib.contextmanager
    def open_fitter() -> Iterator[Fitter]:
        # A backtest may come after the client has closed.
        connect = given if given and client and client.status == "running" else clusters.local()
        with ProgressDisplay() as display, fitter_on(connect, display) as fitter:
            yield fitter

    fitted = model.calibrate(result, question, covariates, winsorize, open_fitter)
    _tell(fitted.summary)
    return fitted


def _tell(found: Mapping[Any, Any]) -> None:
    lines = counts(found["set_aside"] | found["filled_in"], found["examples"])
    print(*found["notes"], "Set aside or filled in:", *lines, sep="\n", file=sys.stderr)
    for line in counts(found["suspicious"], found["examples"]):
        warnings.warn(" ".join(line.split()), stacklevel=3)
