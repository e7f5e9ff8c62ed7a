"""Stage `stage_two`: the rows of the result for one bucket, by any method."""

from typing import Any

import numpy as np
import pandas as pd

from grid_dtd.estimators.measures import credit_measures, dtd_by_delta
from grid_dtd.estimators.methods import fit_windows
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.dates import Bools, as_dates, month_of
from grid_dtd.panel.days import SECTORS, STATUS_NAMES, Panel, Status
from grid_dtd.panel.keys import key, latest, take
from grid_dtd.panel.level import dtd_level
from grid_dtd.panel.sector_delta import VALUES, look_up
from grid_dtd.panel.tally import Tally
from grid_dtd.panel.windows import Windows, daily_windows, monthly_windows
from grid_dtd.stages.clean import load_panel
from grid_dtd.stages.doubts import doubt_rows
from grid_dtd.stages.job import Job, Receipt
from grid_dtd.store import schema
from grid_dtd.text import TEXT

Columns = dict[str, Any]

_STORED = frozenset(schema.ROW_SCHEMA.names)


def stage_two(job: Job, bucket: int, tally: Tally) -> Receipt:
    files = {"means": job.file("sector_delta")} if job.settings.method == "cri" else {}
    if job.settings.runs_stage_one:
        files["stage_one"] = job.file("stage_one", bucket)
    panel, earlier = load_panel(job, bucket, tally, files)
    days = panel.pack(job.settings)
    windows = months = monthly_windows(panel, job.settings)
    delta_month = month_of(months.date)
    rows = monthly = _fit(job, panel, days, months, delta_month, earlier.get("means"))
    if job.settings.frequency == "daily":  # the monthly fits still serve as the level's history
        windows = daily_windows(panel, job.settings)
        delta_month = month_of(windows.date) - 1  # this month's δ is not known until its end
        rows = _fit(job, panel, days, windows, delta_month, earlier.get("means"))

    level = dtd_level(rows["dtd"], _month_keys(windows), monthly["dtd"], _month_keys(months))
    rows = {
        **rows,
        **_labels(panel, windows, rows["status"]),
        **_stage_one_columns(earlier.get("stage_one"), key(windows.firm, delta_month)),
        "dtd_level": level,
        "dtd_trend": rows["dtd"] - level,
    }
    doubt_rows(rows, windows.firm, panel, job.settings, tally)
    frame = pd.DataFrame(rows, copy=False)

    name = schema.part_name(bucket, job.result_id)
    job.stage(f"{schema.ROWS}/{name}", frame, schema.ROW_SCHEMA)
    ends = [windows.date.min(), windows.date.max()] if len(frame) else []
    return {
        "part": name,
        "firm_months": len(months.date),
        "status_counts": {str(k): int(n) for k, n in frame["status"].value_counts().items()},
        "dates": [str(day) for day in as_dates(ends)],
    }


def _month_keys(windows: Windows) -> Ints:
    return key(windows.firm, month_of(windows.date))


def _fit(
    job: Job,
    panel: Panel,
    days: Floats,
    windows: Windows,
    delta_month: Ints,
    means: pd.DataFrame | None,
) -> Columns:
    """The columns that come of fitting each window, with the status still a code."""
    settings, valid, size = job.settings, panel.valid, windows.firm.size
    due = windows.status == Status.OK
    if means is not None:
        pooled = look_up(means, panel.firms, windows.firm, delta_month, settings)
    else:
        pooled = pd.DataFrame(np.nan, range(size), VALUES).astype({"delta_source": TEXT})
    delta, delta_se, voters = (
        pooled[name].to_numpy(np.float64) for name in ("delta", "delta_se", "voters")
    )

    share, last = np.nan_to_num(delta[due]), windows.stop[due] - 1
    estimates, _ = fit_windows(settings.method, days, windows.start[due], windows.stop[due], share)
    inputs = {
        "market_cap": valid.market_cap[last],
        "default_point": valid.fixed_debt[last] + share * valid.other_debt[last],
        "rate": valid.rate[last],
    }
    fitted = credit_measures(estimates, *inputs.values()) | inputs
    other_debt, jump_day = valid.other_debt[last], np.nan_to_num(estimates["jump_day"], nan=-1)
    slope = dtd_by_delta(estimates, fitted["dtd"], inputs["default_point"], other_debt)
    fitted |= {
        "dtd_se_total": np.hypot(fitted["dtd_se"], np.nan_to_num(delta_se[due]) * slope),
        "jump_date": take(valid.day, jump_day.astype(np.int64)),
        "other_liabilities": other_debt,
        "obs_date": valid.day[last].astype(float),
    }

    columns: Columns = {
        name: _spread(values, due) for name, values in fitted.items() if name in _STORED
    }
    status = np.select(
        [~due, np.isnan(columns["sigma"]), columns["default_point"] == 0],
        [windows.status, Status.NOT_CONVERGED, Status.NO_DEBT],
        Status.OK,
    )
    return columns | {
        "status": status,
        "delta": delta,
        "delta_source": pooled["delta_source"],
        "delta_se": delta_se,
        "voters": voters,
        "jump_date": columns["jump_date"].astype("M8[D]"),
        "obs_date": columns["obs_date"].astype("M8[D]"),
        "n_obs": windows.stop - windows.start,
    }


def _spread(values: Floats, due: Bools) -> Floats:
    column = np.full(due.size, np.nan)
    column[due] = values
    return column


def _labels(panel: Panel, windows: Windows, status: Ints) -> Columns:
    financial = panel.firms["financial"].to_numpy(np.int64)[windows.firm]
    return {
        "firm_id": panel.firms["firm_id"].array.take(windows.firm),
        "economy": panel.firms["economy"].array.take(windows.firm),
        "date": as_dates(windows.date),
        "sector": pd.array(SECTORS, dtype=TEXT).take(financial),
        "status": pd.array(STATUS_NAMES, dtype=TEXT).take(status),
    }


def _stage_one_columns(estimates: pd.DataFrame | None, month_keys: Ints) -> Columns:
    if estimates is None:
        return dict.fromkeys(["stage1_sigma", "stage1_delta"], np.full(month_keys.size, np.nan))
    found = latest(estimates["key"].to_numpy(), month_keys, max_age=0)
    return {f"stage1_{name}": take(estimates[name], found) for name in ("sigma", "delta")}
