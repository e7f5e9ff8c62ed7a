"""Stage `clean`: join and clean one bucket's tables, once, for all the stages that follow."""

from enum import IntEnum

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.inputs.firms import FirmDefaults, resolve_firms
from grid_dtd.panel import screening
from grid_dtd.panel.dates import month_of
from grid_dtd.panel.days import Panel, Tables, build_panel
from grid_dtd.panel.keys import run_starts
from grid_dtd.panel.prices import clean_market
from grid_dtd.panel.sector_delta import count_votes
from grid_dtd.panel.statements import clean_statements
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.job import Job, Receipt
from grid_dtd.stages.split import gather, gather_table
from grid_dtd.store.bundle import read_frame, write_bundle

_EXAMPLES = 3


class Cleaned(IntEnum):
    """The tables in a bucket's work file."""

    FIRMS = 0
    MARKET = 1
    STATEMENTS = 2
    FIRMS_BY_DAY = 3
    SIZE_RATIOS = 4
    EMPTY_VOTES = 5  # each group's months, for a run that has no stage one to list them


def clean(job: Job, bucket: int, tally: Tally, defaults: FirmDefaults) -> Receipt:
    files = job.file("split", "index.json").read_json()
    market = gather_table(job, "market", files["market"], bucket)
    statements = gather_table(job, "statements", files["statements"], bucket)
    facts = gather(job, "firms", files["firms"], bucket)
    ids = {name: _ids(table) for name, table in (("market", market), ("statements", statements))}

    firms = resolve_firms(facts, ids["market"], defaults, tally)
    kept = pd.Index(firms["firm_id"])
    market_rows = _join(market, kept, "market: the firms table gives the firm no economy", tally)
    statement_rows = _join(statements, kept, "statements: the firm has no market row", tally)
    bare = kept.difference(ids["statements"])
    tally.suspect("firms with market rows but no statement", len(bare), bare)

    tables = Tables(
        firms,
        clean_market(market_rows, kept, tally),
        clean_statements(statement_rows, kept, job.settings, tally),
    )
    screening.flag_splits(tables, tally)
    firm, month = tables.market["firm"].to_numpy(), month_of(tables.market["day"])
    firsts = run_starts(firm, month)
    write_bundle(
        job.file("clean", bucket),
        [
            firms,
            tables.market,
            tables.statements,
            _firms_by_day(tables),
            screening.size_ratios(tables),
            count_votes(firms, firm[firsts], month[firsts], np.full(firsts.sum(), np.nan)),
        ],
    )
    examples = {**ids, "firms": pd.Index(facts["firm_id"]).unique().sort_values()}
    return {
        "firms": len(firms),
        "firms_with_statements": len(kept) - len(bare),
        "example_ids": {name: list(found[:_EXAMPLES]) for name, found in examples.items()},
    }


def _ids(table: pa.Table) -> pd.Index:
    return pd.Index(pc.unique(table["firm_id"]).to_pandas(), dtype="str").sort_values()


def _join(table: pa.Table, ids: pd.Index, reason: str, tally: Tally) -> pd.DataFrame:
    """The rows of the firms in `ids`, with the id replaced by its position there."""
    firm = pc.index_in(table["firm_id"], pa.array(ids.tolist(), pa.string()))
    if firm.null_count:
        tally.drop(reason, firm.null_count, _ids(table.filter(firm.is_null())))
        table, firm = table.filter(firm.is_valid()), firm.drop_null()
    return table.set_column(0, "firm", firm).to_pandas(use_threads=False)


def _firms_by_day(tables: Tables) -> pd.DataFrame:
    economy = pd.Categorical(tables.firms["economy"])[tables.market["firm"].to_numpy()]
    counts = tables.market.assign(economy=economy).groupby(["economy", "day"], observed=True).size()
    return counts.rename("firms").reset_index().astype({"economy": "str"})


def load_panel(job: Job, bucket: int, tally: Tally) -> Panel:
    """Rebuilding a bucket's valid days takes less time than storing them would."""
    parts = (Cleaned.FIRMS, Cleaned.MARKET, Cleaned.STATEMENTS)
    tables = Tables(*(read_frame(job.file("clean", bucket), part) for part in parts))
    return build_panel(tables, read_frame(job.file("calendar")), job.settings, tally)
