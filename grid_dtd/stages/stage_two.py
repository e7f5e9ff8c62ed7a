"""Stage `stage_two`: the rows of the result for one bucket, and the ledger that it leaves."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Ints
from grid_dtd.ledger import changes
from grid_dtd.ledger.comparison import compare
from grid_dtd.ledger.months import keys_of, within_reach
from grid_dtd.panel.dates import month_of, month_start
from grid_dtd.panel.keys import NEVER, key, latest, take
from grid_dtd.panel.level import dtd_level
from grid_dtd.panel.sector_delta import CELL, look_up
from grid_dtd.panel.windows import daily_windows, monthly_windows
from grid_dtd.stages import parts
from grid_dtd.stages.bucket import Bucket, count_set_aside, load_bucket
from grid_dtd.stages.doubts import doubt_rows, doubt_steps
from grid_dtd.stages.job import Job, Receipt, TaskTally
from grid_dtd.stages.parts import Part, Rows
from grid_dtd.stages.rows import as_table, fit_rows
from grid_dtd.storage.bundle import bundled, write_files
from grid_dtd.store import schema


def stage_two(job: Job, index: int, tally: TaskTally, earlier_parts: Sequence[Part]) -> Receipt:
    files = {"means": job.file("sector_delta")} if job.settings.method == "cri" else {}
    if job.settings.runs_stage_one:
        files["stage_one"] = job.file("stage_one", index)
    bucket = load_bucket(job, index, files)
    panel, firms = bucket.panel, bucket.panel.firms
    means, *moved = bucket.also.get("means", [None])
    lag = int(job.settings.frequency == "daily")  # a month's δ is not known until its end

    delta_month = _first_month_moved(firms, *moved)
    causes = bucket.changes.assign(**{changes.DELTA: month_start(delta_month + lag)})
    since = changes.earliest(causes).clip(job.first_day)
    monthly_since = np.minimum(since, month_start(delta_month)).clip(job.first_day)
    rows, months, fitted_months = _fit(job, bucket, means, since, monthly_since)

    standing, first_written, contents = list[Part](), job.first_day, {}
    if job.earlier is not None:
        old = parts.read_rows(job, earlier_parts, firms, rows.table.schema)
        is_kept = old.day < since[old.firm]
        changed = compare(old.where(~is_kept).keyed, rows.keyed, causes)
        changed.insert(0, "firm_id", firms["firm_id"].array.take(changed.pop("firm")))
        contents[job.file("changes", index)] = partial(bundled, [changed])
        old = old.where(is_kept)
        standing, first_written = parts.parts_that_stand(job, earlier_parts, old, rows)
        rows = old.merged(rows)

    def voters(firm: Ints, day: Ints) -> "pd.Series[float]":
        return look_up(means, firms, firm, month_of(day) - lag, job.settings)["voters"]

    count_set_aside(job, panel, tally)
    doubt_rows(job, rows, firms, voters, tally)
    ledger = replace(
        doubt_steps(job, rows, panel, bucket.ledger, tally),
        months=months,
        market=within_reach(panel, job.first_open, job.settings),
    )
    del bucket, panel
    written, tables = parts.new_parts(job, rows.where(rows.day >= first_written), firms)
    del rows
    write_files({**contents, **tables, job.state_file(index): partial(bundled, ledger.tables())})
    return {
        "parts": [*standing, *written],
        "firm_months": fitted_months,
        "rows_in_reach": len(ledger.market),
    }


def _first_month_moved(firms: pd.DataFrame, cells: pd.DataFrame | None = None) -> Ints:
    """The first in which each firm's δ differs from the earlier result's."""
    never = month_of(NEVER) - 1
    if cells is None:
        return np.full(len(firms), never)
    return firms[CELL].merge(cells, "left", on=CELL)["month"].fillna(never).to_numpy(np.int64)


def _fit(
    job: Job, bucket: Bucket, means: pd.DataFrame | None, since: Ints, monthly_since: Ints
) -> tuple[Rows, pd.DataFrame, int]:
    """Each firm's rows from its day in `since`; the ledger's months; and how many were fitted."""
    settings, panel, months = job.settings, bucket.panel, bucket.ledger.months
    if "stage_one" in bucket.also:
        months = months.assign(**bucket.also["stage_one"][0])
    days, keys = panel.pack(settings), keys_of(months)

    windows = monthly_windows(panel, settings, monthly_since)
    month = delta_month = month_of(windows.date)
    pooled = look_up(means, panel.firms, windows.firm, delta_month, settings)
    columns, dtd = (
        fit_rows(settings, panel, days, windows, pooled),
        months["dtd"].to_numpy(copy=True),
    )
    dtd[np.searchsorted(keys, key(windows.firm, month))], count = columns["dtd"], month.size

    if settings.frequency == "daily":  # the monthly fits still serve as the level's history
        windows = daily_windows(panel, settings, since)
        month = month_of(windows.date)
        delta_month = month - 1
        pooled = look_up(means, panel.firms, windows.firm, delta_month, settings)
        columns = fit_rows(settings, panel, days, windows, pooled)

    level = dtd_level(columns["dtd"], key(windows.firm, month), dtd, keys)
    voted = latest(keys, key(windows.firm, delta_month), max_age=0)
    columns |= {f"stage1_{name}": take(months[name], voted) for name in ("sigma", "delta")}
    columns |= {"dtd_level": level, "dtd_trend": columns["dtd"] - level}
    table = as_table(columns, panel.firms, windows, schema.row_schema(settings.covariates))
    return Rows(windows.firm, windows.date, table), months.assign(dtd=dtd), count
