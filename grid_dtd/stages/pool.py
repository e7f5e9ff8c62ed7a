"""The two stages that look across all firms: `calendar` and `sector_delta`."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from grid_dtd.inputs.config import Section
from grid_dtd.inputs.tables.rates import settle_units, single_rate_rows
from grid_dtd.ledger import changes
from grid_dtd.ledger.months import first_open_day
from grid_dtd.panel.calendar import build_calendar
from grid_dtd.panel.cleaning.screening import find_unit_mismatch
from grid_dtd.panel.dates import as_dates, month_end, month_start
from grid_dtd.panel.days import SECTORS
from grid_dtd.panel.given_delta import given_means
from grid_dtd.panel.sector_delta import CELL, NO_GROUP, add_up, sector_means
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.job import Job, Receipt
from grid_dtd.stages.split import Spans, gather
from grid_dtd.stages.updating.bookkeeping import require_recent
from grid_dtd.stages.updating.earlier import CALENDAR, MEANS
from grid_dtd.storage.bundle import read_bundles, write_bundles
from grid_dtd.store import schema

_BATCH = 32  # buckets read at once: enough to hide S3's latency, few enough to bound the memory


def _batches(job: Job, kind: str, buckets: list[int]) -> Iterator[list[pd.DataFrame]]:
    """Each table of the buckets' work files, for some buckets at a time."""
    for first in range(0, len(buckets), _BATCH):
        bundles = read_bundles(
            [job.file(kind, bucket) for bucket in buckets[first : first + _BATCH]]
        )
        yield [pd.concat(frames, ignore_index=True) for frames in zip(*bundles, strict=True)]


def _sector(table: pd.DataFrame) -> np.ndarray:
    return np.take(SECTORS, table["financial"].to_numpy(np.int64))


def _group(table: pd.DataFrame) -> "pd.Series[str]":
    return table["group"].mask(table["group"] == NO_GROUP)


def calendar(
    job: Job,
    _index: int,
    tally: Tally,
    buckets: list[int],
    spans: Spans,
    single_rates: Sequence[Section],
) -> Receipt:
    counts, firms, ratios, earlier = None, [], [], job.earlier
    if earlier and earlier.has_state:
        [[old_counts, old_days]] = earlier.read(CALENDAR)
        counts = old_counts if job.is_short else None
    for more_firms, by_day, more_ratios in _batches(job, "census", buckets):
        counts = pd.concat([counts, by_day]).groupby(["economy", "day"], as_index=False).sum()
        firms.append(more_firms)
        ratios.append(more_ratios)
    assert counts is not None
    rates = [gather(spans)["rates"].to_pandas(use_threads=False)] if spans["rates"] else []
    rates += single_rate_rows(single_rates, counts["day"].unique())
    days = build_calendar(counts, settle_units(pd.concat(rates), tally), job.settings, tally)
    moved = [changes.of_economies(old_days, days)] if earlier and earlier.has_state else []
    for by_economy in moved:
        require_recent(job, by_economy.drop(columns="economy"))
    write_bundles({job.file("calendar"): [days, *moved], job.state_file(CALENDAR): [counts, days]})

    listed = pd.concat(firms).sort_values("firm_id")
    job.stage(
        schema.FIRMS,
        listed.assign(sector=_sector(listed), group=_group(listed)),
        schema.FIRM_SCHEMA,
    )
    ranges = days.dropna().groupby("economy")["rate"].agg(["min", "max"])
    mismatch = find_unit_mismatch(pd.concat(ratios, ignore_index=True), tally)
    return {
        "unit_mismatch": mismatch,
        "rates": ranges.to_dict("index"),
        "first_open": first_open_day(counts["day"].max()),
    }


def sector_delta(
    job: Job, _index: int, tally: Tally, buckets: list[int], given: pd.DataFrame | None
) -> Receipt:
    sums = add_up(votes for [votes] in _batches(job, "votes", buckets))
    if given is None:
        means = sector_means(sums, job.settings)
    else:
        means = given_means(given, sums, job.settings, tally)
    moved = []
    if job.earlier and job.earlier.has_state:
        [[old]] = job.earlier.read(MEANS)
        moved.append(changes.of_cells(old, means))
        require_recent(job, pd.DataFrame({changes.DELTA: month_start(moved[0]["month"])}))
    write_bundles({job.file("sector_delta"): [means, *moved], job.state_file(MEANS): [means]})
    means = means[means.duplicated(CELL)]  # without the month before each one's first
    published = means.assign(
        sector=_sector(means),
        group=_group(means),
        date=as_dates(month_end(means["month"])),
    )
    published = published.sort_values(["economy", "sector", "group", "date"], na_position="first")
    job.stage(schema.SECTOR_DELTA, published, schema.SECTOR_DELTA_SCHEMA)
    return {}


def write_no_sector_delta(job: Job) -> None:
    """So that a result has the same files, whatever its method."""
    empty = schema.SECTOR_DELTA_SCHEMA.empty_table().to_pandas()
    job.stage(schema.SECTOR_DELTA, empty, schema.SECTOR_DELTA_SCHEMA)
