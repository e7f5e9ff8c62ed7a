"""Stage `stage_one`: (σ, δ) for each firm and month of a bucket, and its votes on the sector δ."""

import numpy as np
import pandas as pd

from grid_dtd.estimators.stage_one import fit_stage_one
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.ledger.changes import earliest
from grid_dtd.ledger.months import keys_of, last_restart
from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY, month_of
from grid_dtd.panel.days import Status
from grid_dtd.panel.keys import key, latest, take
from grid_dtd.panel.sector_delta import count_votes
from grid_dtd.panel.windows import stage_one_windows
from grid_dtd.stages.bucket import load_bucket
from grid_dtd.stages.job import Job, Receipt, TaskTally
from grid_dtd.storage.bundle import write_bundles

_NO_VOTE = "months in which stage one did not converge, and has no vote"


def stage_one(job: Job, index: int, tally: TaskTally) -> Receipt:
    bucket = load_bucket(job, index)
    panel, months = bucket.panel, bucket.ledger.months
    windows = stage_one_windows(panel, job.settings, job.first_day)
    firm, month, due = windows.firm, month_of(windows.date), windows.status == Status.OK
    at = np.searchsorted(keys_of(months), key(firm, month))

    restart = last_restart(month_of(earliest(bucket.changes)))
    is_stale = month >= restart[firm]
    fitted = due & is_stale
    sigma, delta = months[["sigma", "delta"]].to_numpy(copy=True).T
    sigma[at[is_stale]] = delta[at[is_stale]] = np.nan
    sigma[at[fitted]], delta[at[fitted]], _ = fit_stage_one(
        panel.pack(job.settings, skipping=False),  # the jumps are what identify δ
        firm[fitted],
        month[fitted],
        windows.start[fitted],
        windows.stop[fitted],
        job.settings.delta_band,
        _estimates_before(months, restart),
    )
    for into, rows in tally.by_period(job, windows.date):
        failed = rows & due & np.isnan(delta[at])
        into.suspect(_NO_VOTE, failed, panel.firms["firm_id"].take(np.unique(firm[failed])))

    estimates = pd.DataFrame({"sigma": sigma, "delta": delta})  # for the ledger's months
    votes = count_votes(panel.firms, months["firm"].to_numpy(), months["month"].to_numpy(), delta)
    write_bundles({job.file("stage_one", index): [estimates], job.file("votes", index): [votes]})
    return {"firm_months": int(is_stale.sum())}


def _estimates_before(months: pd.DataFrame, month: Ints) -> Floats:
    """Each firm's last σ and δ before its `month`."""
    known = months[months["delta"].notna()]
    found = latest(keys_of(known), key(np.arange(month.size), month - 1), LAST_DAY - FIRST_DAY)
    return np.array([take(known[name], found) for name in ("sigma", "delta")])
