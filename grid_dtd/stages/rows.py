"""The result's rows for some windows, by any method."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.estimators.measures import barrier_measures, credit_measures, dtd_by_delta
from grid_dtd.estimators.methods import fit_windows
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.dates import Bools, as_dates
from grid_dtd.panel.days import SECTORS, STATUS_NAMES, Panel, Status
from grid_dtd.panel.keys import take
from grid_dtd.panel.ratios import ratios
from grid_dtd.panel.windows import Windows
from grid_dtd.settings import BARRIER_METHOD, Settings

Columns = dict[str, Any]


def fit_rows(
    settings: Settings, panel: Panel, days: Floats, windows: Windows, pooled: pd.DataFrame
) -> Columns:
    """The columns that come of fitting each window at its `pooled` δ. The status is a code."""
    valid, due = panel.valid, windows.status == Status.OK
    delta, delta_se = (pooled[name].to_numpy(np.float64) for name in ("delta", "delta_se"))

    share, last = np.nan_to_num(delta), windows.stop[due] - 1
    stop = np.where(due, windows.stop, windows.start)
    has_barrier = settings.method == BARRIER_METHOD
    given = np.full(share.size, settings.write_down) if has_barrier else share
    estimates, _ = fit_windows(settings.method, days, windows.start, stop, given)

    def on_last_day(values: Floats | Ints) -> Floats:
        return _spread(values[last], due)

    equity, rate, other_debt = map(on_last_day, (valid.market_cap, valid.rate, valid.other_debt))
    debt = on_last_day(valid.fixed_debt) + share * other_debt
    if has_barrier:
        columns: Columns = barrier_measures(estimates, equity, debt, rate, settings.write_down)
    else:
        columns = credit_measures(estimates, equity, debt, rate)
    if settings.covariates:
        is_financial = panel.firms["financial"].to_numpy(bool)[windows.firm[due]]
        found = ratios(panel.tables.statements.take(valid.sheet[last]), is_financial, equity[due])
        columns |= {name: _spread(values, due) for name, values in found.items()}

    slope = dtd_by_delta(estimates, columns["dtd"], debt, other_debt)
    jump_day = np.nan_to_num(estimates["jump_day"], nan=-1).astype(np.int64)
    status = np.select(
        [~due, np.isnan(columns["sigma"]), debt == 0],
        [windows.status, Status.NOT_CONVERGED, Status.NO_DEBT],
        Status.OK,
    )
    return columns | {
        "status": status,
        "market_cap": equity,
        "default_point": debt,
        "other_liabilities": other_debt,
        "rate": rate,
        "delta": delta,
        "delta_source": pooled["delta_source"],
        "delta_se": delta_se,
        "dtd_se_total": np.hypot(columns["dtd_se"], np.nan_to_num(delta_se) * slope),
        "jump_date": _timestamps(take(valid.day, jump_day)),
        "obs_date": _timestamps(on_last_day(valid.day)),
        "n_obs": windows.stop - windows.start,
    }


def _spread(values: Floats | Ints, due: Bools) -> Floats:
    column = np.full(due.size, np.nan)
    column[due] = values
    return column


def _timestamps(days: Floats) -> np.ndarray:
    return days.astype("M8[D]").astype("M8[us]")


def as_table(
    columns: Columns, firms: pd.DataFrame, windows: Windows, wanted: pa.Schema
) -> pa.Table:
    """With the labels, and with NaN as null."""

    def labels(names: Any, codes: Ints) -> pa.Array:
        return pa.array(names, pa.string()).take(codes)

    columns = columns | {
        "firm_id": labels(firms["firm_id"].tolist(), windows.firm),
        "economy": labels(firms["economy"].tolist(), windows.firm),
        "sector": labels(SECTORS, firms["financial"].to_numpy(np.int64)[windows.firm]),
        "status": labels(STATUS_NAMES, columns["status"]),
        "date": as_dates(windows.date).astype("M8[us]"),
    }
    arrays = (
        column if isinstance(column, pa.Array) else pa.array(column, from_pandas=True)
        for column in map(columns.get, wanted.names)
    )
    return pa.table(list(arrays), wanted.names).cast(wanted)
