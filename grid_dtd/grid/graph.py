"""The graph.

    split ─▶ clean ─▶ calendar ─▶ stage_one ─▶ sector_delta ─▶ stage_two ─▶ publish
    pieces   buckets              buckets                      buckets

Stages meet in storage. Tasks take names and return receipts, so no data passes through the
driver or the scheduler, and a finished task is never run again.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from grid_dtd.grid.route import Route
from grid_dtd.grid.runner import Runner
from grid_dtd.inputs.fields import LINKS
from grid_dtd.inputs.planning.plan import Plan
from grid_dtd.inputs.tables import advice, joins, schemas
from grid_dtd.inputs.tables.unlisted import firm_defaults
from grid_dtd.panel.cleaning.flat import Dating, weigh_dating
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.stages import pool
from grid_dtd.stages.clean import BUCKET_TABLES, clean, weigh_dates
from grid_dtd.stages.coverage import coverage
from grid_dtd.stages.job import Job, NeedsHistory, Receipt, Task
from grid_dtd.stages.partitioning import Partitioning
from grid_dtd.stages.split import spans_of, split
from grid_dtd.stages.stage_one import stage_one
from grid_dtd.stages.stage_two import stage_two


def stage_names(plan: Plan, settings: Settings, fits: bool) -> list[str]:
    names = ["links"] * bool(plan.of(LINKS)) + ["split"] + ["dating"] * _weighs_dates(plan)
    names += ["clean", "calendar"]
    if not fits:
        return [*names, "coverage"]
    names += ["stage_one"] * settings.runs_stage_one + ["sector_delta"] * (settings.method == "cri")
    return [*names, "stage_two", "publish"]


def _weighs_dates(plan: Plan) -> bool:
    return any(reading.dating is Dating.BY_EVIDENCE for reading in plan.readings)


@dataclass
class Graph:
    runner: Runner
    job: Job
    plan: Plan
    partitioning: Partitioning
    route: Route
    tally: Tally = field(default_factory=Tally)
    buckets: list[int] = field(default_factory=list)  # those that hold a firm
    # For the next update.
    lasting: Tally = field(default_factory=Tally)
    economies_of_prices: list[dict[str, Any]] = field(default_factory=list)
    can_go_on: bool = False

    def prepare(self) -> dict[str, Any]:
        """Up to the calendar. Returns what was learnt of the inputs."""
        plan, job = self.plan, self.job
        self.tally.add(plan.remarks)
        self._count_lasting(self.route.lasting)
        receipts = self._split("links", [LINKS], []) if plan.of(LINKS) else []
        receipts += self._split("split", schemas.TABLES, receipts)
        written = {table for receipt in receipts for table in receipt["files"]}
        written |= {"market"} if job.is_short else set()
        joins.refuse_empty_tables(plan, written, self.tally)

        def by_bucket(
            stage: str, function: Callable[..., Receipt], tables: Iterable[str], *arguments: Any
        ) -> list[Receipt]:
            spans = (spans_of(job, receipts, tables, bucket) for bucket in range(job.tasks))
            return self._run(
                [Task(stage, function, job, i, (s, *arguments)) for i, s in enumerate(spans)]
            )

        dating = Dating.PRESUMED_RELEASE
        if _weighs_dates(plan):
            dating = weigh_dating(by_bucket("dating", weigh_dates, ["statements"]), self.tally)
        for seen in (*self.route.economies, *(r["economies_of_prices"] for r in receipts)):
            if seen not in self.economies_of_prices:
                self.economies_of_prices.append(seen)
        economies = [*self.economies_of_prices, *(r["economies"] for r in receipts)]
        defaults = firm_defaults(plan, economies, self.tally)
        cleaned = by_bucket("clean", clean, BUCKET_TABLES, defaults, dating)
        joins.refuse_unmatched_ids(plan, cleaned)
        self.buckets = [bucket for bucket, receipt in enumerate(cleaned) if receipt["firms"]]
        self.can_go_on = all(receipt["can_go_on"] for receipt in cleaned)
        rates = spans_of(job, receipts, ["rates"]), plan.single_rates
        [calendar] = self._map("calendar", pool.calendar, [0], self.buckets, *rates)
        self.job = replace(job, first_open=calendar["first_open"])
        mismatch = calendar["unit_mismatch"] if self.job.settings.check_units else None
        return {
            "firms": sum(receipt["firms"] for receipt in cleaned),
            "inputs": plan.describe(),
            "left_out": plan.left_out,
            "rate_ranges": calendar["rates"],
            "refusal": mismatch and advice.on_units(plan, *mismatch),
        }

    def fit(self, given_delta: pd.DataFrame | None = None) -> list[Receipt]:
        self.runner.start_compiling(self.job.settings)
        self.runner.finish_compiling()
        if self.job.settings.runs_stage_one:
            self._map("stage_one", stage_one, self.buckets)
        if self.job.settings.method == "cri":
            self._map("sector_delta", pool.sector_delta, [0], self.buckets, given_delta)
        else:
            pool.write_no_sector_delta(self.job)
        job, parts = self.job, self.route.parts_of
        return self._run(
            [
                Task("stage_two", stage_two, job, i, (parts(job.buckets_of(i)),))
                for i in self.buckets
            ]
        )

    def cover(self) -> list[Receipt]:
        return self._map("coverage", coverage, self.buckets)

    def _split(self, stage: str, tables: Iterable[str], links: list[Receipt]) -> list[Receipt]:
        readings = (reading for table in tables for reading in self.plan.of(table))
        pieces = self.partitioning.pieces(list(filter(self.route.reads, readings)))
        shared = (spans_of(self.job, links, [LINKS]), self.partitioning.piece_rows)
        return self._run(
            [Task(stage, split, self.job, i, (p, *shared)) for i, p in enumerate(pieces)]
        )

    def _map(
        self, stage: str, function: Callable[..., Receipt], indexes: Iterable[int], *arguments: Any
    ) -> list[Receipt]:
        return self._run([Task(stage, function, self.job, index, arguments) for index in indexes])

    def _run(self, tasks: list[Task]) -> list[Receipt]:
        receipts = self.runner.run(tasks)
        for receipt in receipts:
            if "needs_history" in receipt:
                raise NeedsHistory(receipt["needs_history"])
            self.tally.add(Tally.from_json(receipt["tally"]))
            self._count_lasting(Tally.from_json(receipt["lasting"]))
        return receipts

    def _count_lasting(self, tally: Tally) -> None:
        self.tally.add(tally)
        self.lasting.add(tally)
