"""A calibrated model, as users hold it."""

import contextlib
import numbers
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.prediction import model_file
from grid_dtd.prediction.backtest import Backtest, in_sample, walk_forward
from grid_dtd.prediction.forecaster import Forecaster
from grid_dtd.prediction.history import load_history
from grid_dtd.prediction.rows import Given, rows_of
from grid_dtd.prediction.sample import (
    Question,
    Sample,
    as_month,
    checked_horizon,
    month_name,
    take_sample,
)
from grid_dtd.prediction.statistics.intensity import LEAST_EVENTS
from grid_dtd.prediction.training import Fitter, Intensities, train
from grid_dtd.storage.place import PathLike, Place
from grid_dtd.store.reader import ROW_ORDER, Firms

OpenFitter = Callable[[], contextlib.AbstractContextManager[Fitter]]


@dataclass(frozen=True)
class _Training:
    sample: Sample
    open_fitter: OpenFitter


class Model:
    """Probabilities of default for each month ahead. Get one from `calibrate` or `open_model`."""

    def __init__(
        self,
        intensities: Intensities,
        summary: dict[str, Any],
        tested: Backtest | None = None,
        training: _Training | None = None,
    ) -> None:
        self._intensities, self._tested, self._training = intensities, tested, training
        self.summary = summary
        """What it was fitted to, and what was set aside."""

    def __repr__(self) -> str:
        terms, months = ", ".join(self._intensities.limits), len(self._intensities.default)
        return f"<grid_dtd model: {months} months, by {terms}, up to {self.summary['until']}>"

    @property
    def coefficients(self) -> pd.DataFrame:
        """`part` ("default" or "exit"), `month`, `term`, `estimate` and `se`, clustered by firm."""
        terms, fitted = ["const", *self._intensities.limits], self._intensities
        rows = [
            (part, month, *values)
            for month, fits in enumerate(zip(fitted.default, fitted.exit, strict=True), start=1)
            for part, fit in zip(("default", "exit"), fits, strict=True)
            for values in zip(terms, fit.estimate, fit.se, strict=True)
        ]
        return pd.DataFrame(rows, columns=["part", "month", "term", "estimate", "se"])

    @property
    def limits(self) -> pd.DataFrame:
        """The `low` and `high` at which each `term` is clipped."""
        rows = [(term, *ends) for term, ends in self._intensities.limits.items()]
        return pd.DataFrame(rows, columns=["term", "low", "high"])

    def predict(
        self, result: Given, firms: Firms = None, start: Any = None, end: Any = None
    ) -> pd.DataFrame:
        """`firm_id`, `date` and `pd_1` to `pd_H`, for each `ok` row that has all the covariates."""
        forecaster = forecaster_of(self, result)
        for remark in forecaster.remarks:
            warnings.warn(remark, stacklevel=2)
        names = ["firm_id", "date", *forecaster.names]
        tables = forecaster.rows.scan(firms, start, end, forecaster.needs)
        table = pa.concat_tables(forecaster.extend(t).select(names).drop_null() for t in tables)
        rows: pd.DataFrame = table.sort_by(ROW_ORDER).to_pandas()
        return rows

    def backtest(
        self, cutoffs: Iterable[Any] | None = None, horizon: int | None = None
    ) -> Backtest:
        """Walk forward: fit again to what was known at each cutoff, and forecast until the next.

        The cutoffs are months, by default each December. `save` keeps the last test's scores, and
        an opened model gives those.
        """
        if self._training is None:
            if self._tested is None or cutoffs is not None or horizon is not None:
                raise InputError("A saved model has no data to test on. Calibrate it again.")
            return self._tested
        longest = len(self._intensities.default)
        horizon = checked_horizon(longest if horizon is None else horizon, longest)
        if cutoffs is not None:
            listed = cutoffs if pd.api.types.is_list_like(cutoffs) else [cutoffs]
            cutoffs = [as_month("cutoffs", cutoff) for cutoff in listed]
        with self._training.open_fitter() as fitter:
            self._tested = walk_forward(
                self._training.sample, cutoffs, horizon, self.summary["winsorize"], fitter
            )
        return self._tested

    def save(self, path: PathLike) -> None:
        """As JSON, locally or at an fsspec URL."""
        model_file.write(Place.of(path), self._intensities, self.summary, self._tested)


def calibrate(
    result: Given,
    question: Question,
    covariates: str | Iterable[str],
    winsorize: float,
    open_fitter: OpenFitter,
) -> Model:
    names = list(dict.fromkeys([covariates] if isinstance(covariates, str) else covariates))
    if not names or "const" in names:
        raise InputError("`covariates` must name some columns. The constant is always there.")
    if not (isinstance(winsorize, numbers.Real) and 0 <= float(winsorize) < 0.5):
        raise InputError(f"`winsorize` is {winsorize!r}, but must be a share such as 0.001.")
    rows = rows_of(result)
    sample = take_sample(load_history(rows, names), question)
    at_risk, tally = sample.at_risk, sample.tally
    with open_fitter() as fitter:
        try:
            intensities = train(at_risk, question.horizon, winsorize, fitter)
        except InputError as error:
            aside = tally.most_set_aside(6)
            raise InputError(f"{error}{aside and f' Set aside: {aside}.'}") from None
    if intensities.why_short:
        doubt = f"months at which the term structure ends, as {intensities.why_short}"
        tally.suspect(doubt, len(intensities.default))
    few = sum(fit.events < LEAST_EVENTS for fit in intensities.exit)
    tally.fill("months ahead with too few exits for more than a constant intensity", few)
    firms = np.unique(at_risk.history.firm[at_risk.rows])
    summary = {
        "method": rows.method,
        "first_month": month_name(at_risk.history.month[at_risk.rows].min()),
        "until": month_name(question.until),
        "broad": question.broad,
        "winsorize": float(winsorize),
        "rows": at_risk.rows.size,
        "firms": firms.size,
        "defaulters": int(at_risk.defaults[firms].sum()),
        **tally.to_json(),
    }
    return Model(intensities, summary, training=_Training(sample, open_fitter))


def open_model(path: PathLike) -> Model:
    """Open a model that `calibrate` or `Model.save` wrote."""
    return Model(*model_file.read(Place.of(path)))


def forecaster_of(model: Model, result: Given) -> Forecaster:
    return Forecaster(model._intensities, model.summary["method"], rows_of(result))


def fit_of(model: Model, horizon: int | None = None) -> Backtest:
    """On the rows that it was calibrated to."""
    assert model._training is not None
    horizon = horizon or len(model._intensities.default)
    return in_sample(model._training.sample.at_risk, model._intensities, horizon)
