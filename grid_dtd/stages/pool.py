"""The two stages that look across all firms: `calendar` and `sector_delta`."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from grid_dtd.inputs.config import Section
from grid_dtd.inputs.tables.rates import settle_units, single_rate_rows
from grid_dtd.panel.calendar import build_calendar
from grid_dtd.panel.dates import as_dates, month_end
from grid_dtd.panel.days import SECTORS
from grid_dtd.panel.screening import find_unit_mismatch
from grid_dtd.panel.sector_delta import sector_means
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.clean import Cleaned
from grid_dtd.stages.job import Job, Receipt
from grid_dtd.stages.split import gather
from grid_dtd.stages.stage_one import StageOne
from grid_dtd.store import schema
from grid_dtd.store.bundle import read_frame, write_bundle

_BATCH = 16  # buckets read at once: enough to hide S3's latency, few enough to bound the memory


def _batches(job: Job, stage: str, part: int, buckets: list[int]) -> Iterator[pd.DataFrame]:
    files = [job.file(stage, bucket) for bucket in buckets]
    with ThreadPoolExecutor(_BATCH) as pool:
        for first in range(0, len(files), _BATCH):
            frames = pool.map(partial(read_frame, index=part), files[first : first + _BATCH])
            yield pd.concat(frames, ignore_index=True)


def _sector(table: pd.DataFrame) -> np.ndarray:
    return np.take(SECTORS, table["financial"].to_numpy(np.int64))


def calendar(
    job: Job, _index: int, tally: Tally, buckets: list[int], single_rates: Sequence[Section]
) -> Receipt:
    counts = pd.DataFrame()
    for batch in _batches(job, "clean", Cleaned.FIRMS_BY_DAY, buckets):
        counts = pd.concat([counts, batch]).groupby(["economy", "day"], as_index=False).sum()
    rates = gather(job, "rates", job.file("split", "index.json").read_json()["rates"])
    rates = pd.concat([rates, *single_rate_rows(single_rates, counts["day"].unique())])
    days = build_calendar(counts, settle_units(rates, tally), job.settings, tally)
    write_bundle(job.file("calendar"), [days])

    firms = pd.concat(_batches(job, "clean", Cleaned.FIRMS, buckets)).sort_values("firm_id")
    schema.write_parquet(
        job.staged / schema.FIRMS, firms.assign(sector=_sector(firms)), schema.FIRM_SCHEMA
    )
    ratios = pd.concat(_batches(job, "clean", Cleaned.SIZE_RATIOS, buckets), ignore_index=True)
    ranges = days.dropna().groupby("economy")["rate"].agg(["min", "max"])
    return {"unit_mismatch": find_unit_mismatch(ratios, tally), "rates": ranges.to_dict("index")}


def sector_delta(job: Job, _index: int, _tally: Tally, buckets: list[int]) -> Receipt:
    if job.settings.runs_stage_one:
        votes = _batches(job, "stage_one", StageOne.VOTES, buckets)
    else:
        votes = _batches(job, "clean", Cleaned.EMPTY_VOTES, buckets)
    means = sector_means(votes, job.settings)
    write_bundle(job.file("sector_delta"), [means])
    published = means.assign(sector=_sector(means), date=as_dates(month_end(means["month"])))
    published = published.sort_values(["economy", "sector", "date"])
    schema.write_parquet(job.staged / schema.SECTOR_DELTA, published, schema.SECTOR_DELTA_SCHEMA)
    return {}


def write_no_sector_delta(job: Job) -> None:
    """So that a result has the same files, whatever its method."""
    empty = schema.SECTOR_DELTA_SCHEMA.empty_table().to_pandas()
    schema.write_parquet(job.staged / schema.SECTOR_DELTA, empty, schema.SECTOR_DELTA_SCHEMA)
