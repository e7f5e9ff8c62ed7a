"""Stage `stage_one`: (σ, δ) for each firm and month of a bucket, and its votes on the sector δ."""

import numpy as np
import pandas as pd

from grid_dtd.estimators.stage_one import fit_stage_one
from grid_dtd.panel.dates import month_of
from grid_dtd.panel.days import Status
from grid_dtd.panel.keys import key
from grid_dtd.panel.sector_delta import count_votes
from grid_dtd.panel.tally import Tally
from grid_dtd.panel.windows import stage_one_windows
from grid_dtd.stages.clean import load_panel
from grid_dtd.stages.job import Job, Receipt
from grid_dtd.store.bundle import write_bundles


def stage_one(job: Job, bucket: int, tally: Tally) -> Receipt:
    panel, _ = load_panel(job, bucket, Tally())  # stage two counts what the panel sets aside
    windows = stage_one_windows(panel, job.settings)
    due = windows.status == Status.OK
    sigma, delta = np.full((2, due.size), np.nan)
    sigma[due], delta[due], _ = fit_stage_one(
        panel.pack(job.settings, skipping=False),  # the jumps are what identify δ
        windows.firm[due],
        windows.start[due],
        windows.stop[due],
        job.settings.delta_band,
    )
    failed = due & np.isnan(delta)
    examples = panel.firms["firm_id"].take(np.unique(windows.firm[failed]))
    tally.suspect("months in which stage one did not converge, and has no vote", failed, examples)

    month = month_of(windows.date)
    estimates = pd.DataFrame({"key": key(windows.firm, month), "sigma": sigma, "delta": delta})
    votes = count_votes(panel.firms, windows.firm, month, delta)
    write_bundles({job.file("stage_one", bucket): [estimates], job.file("votes", bucket): [votes]})
    return {"firm_months": int(due.size)}
