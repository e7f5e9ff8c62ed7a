"""Stage `clean`: join and clean one bucket's tables, once, for all the stages that follow."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.inputs.fields import BALANCE_SHEET
from grid_dtd.inputs.tables.firms import FirmDefaults, resolve_firms
from grid_dtd.inputs.tables.schemas import firm_codes
from grid_dtd.panel import currency, flat, screening
from grid_dtd.panel.dates import month_of, span_of
from grid_dtd.panel.days import Panel, Tables, build_panel
from grid_dtd.panel.keys import run_starts
from grid_dtd.panel.prices import clean_market
from grid_dtd.panel.sector_delta import NO_GROUP, count_votes
from grid_dtd.panel.shares import with_market_caps
from grid_dtd.panel.statements import clean_statements
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.job import Job, Receipt
from grid_dtd.stages.split import Spans, gather
from grid_dtd.store.bundle import Tables as Frames
from grid_dtd.store.bundle import read_bundles, write_bundles
from grid_dtd.store.place import Place
from grid_dtd.text import TEXT

_EXAMPLES = 200  # ids in all, from which a refusal works out its advice
_BY_FIRM = {  # and why a row may find no firm
    "market": "market: the firms table gives the firm no economy",
    "statements": "statements: the firm has no market row",
    "shares": "shares: the firm has no market row",
}


BUCKET_TABLES = (*_BY_FIRM, "firms", "fx")


def weigh_dates(_job: Job, _bucket: int, _tally: Tally, spans: Spans) -> Receipt:
    """Stage `dating`, for a flat table whose dates may be its periods' ends."""
    statements = gather(spans)["statements"]
    at_quarter_ends, changes = flat.count_changes(_join(statements, _ids(statements), "", Tally()))
    return {"at_quarter_ends": at_quarter_ends, "changes": changes}


def clean(
    job: Job, bucket: int, tally: Tally, spans: Spans, defaults: FirmDefaults, dating: flat.Dating
) -> Receipt:
    raw = gather(spans)
    facts = raw["firms"].to_pandas(use_threads=False).astype({"firm_id": TEXT})
    ids = {name: _ids(raw[name]) for name in ("market", "statements")}

    firms = resolve_firms(facts, ids["market"], defaults, tally)
    kept = pd.Index(firms["firm_id"])
    market, sheets, counts = (_join(raw.pop(n), kept, why, tally) for n, why in _BY_FIRM.items())
    bare = kept.difference(ids["statements"])
    tally.suspect("firms with market rows but no statement", len(bare), bare)

    sheets = flat.date_sheets(sheets, dating, kept, tally)
    market = flat.without_statement_rows(market, sheets)
    market, currencies = currency.price_currencies(market, kept, tally)
    if "currency" in sheets:
        # Every bucket cleans the same exchange rates, so only the first counts what is set aside.
        fx = raw["fx"].to_pandas(use_threads=False)
        fx = currency.clean_exchange_rates(fx, Tally() if bucket else tally)
        money = list(BALANCE_SHEET)
        sheets = currency.convert_statements(
            sheets, money, currencies, fx, kept, job.settings, tally
        )
    sheets = clean_statements(sheets, kept, job.settings, tally)
    market = with_market_caps(market, counts, sheets, kept, job.settings, tally)

    tables = Tables(firms, clean_market(market, kept, tally), sheets)
    if job.settings.delta_group is not None:
        alone = firms["firm_id"][firms["group"] == NO_GROUP]
        tally.fill("firms: no group given, so their sector's δ applies", len(alone), alone)
    bundles: dict[Place, Frames] = {
        job.file("clean", bucket): [firms, tables.market, tables.statements],
        job.file("census", bucket): [firms, _firms_by_day(tables), screening.size_ratios(tables)],
    }
    if job.settings.method == "cri" and not job.settings.runs_stage_one:
        bundles[job.file("votes", bucket)] = [_no_votes(tables)]
    write_bundles(bundles)
    examples = {**ids, "firms": pd.Index(facts["firm_id"]).unique().sort_values()}
    most = _EXAMPLES // job.buckets + 3
    return {
        "firms": len(firms),
        "firms_with_statements": len(kept) - len(bare),
        "example_ids": {name: list(found[:most]) for name, found in examples.items()},
    }


def _ids(table: pa.Table) -> pd.Index:
    return pd.Index(firm_codes(table)[0].to_pandas(), dtype=TEXT).sort_values()


def _join(table: pa.Table, ids: pd.Index, reason: str, tally: Tally) -> pd.DataFrame:
    """The rows of the firms in `ids`, with the id replaced by its position there."""
    own, codes = firm_codes(table)
    position = pc.index_in(own, pa.array(ids.tolist(), pa.string()))
    firm = position.fill_null(-1).to_numpy()[codes]
    table = table.set_column(0, "firm", pa.array(firm))
    if position.null_count:
        tally.drop(reason, firm < 0, own.filter(position.is_null()).to_pylist())
        table = table.filter(pa.array(firm >= 0))
    return table.to_pandas(use_threads=False)


def _firms_by_day(tables: Tables) -> pd.DataFrame:
    economy, names = pd.factorize(tables.firms["economy"])
    firm, day = (tables.market[name].to_numpy() for name in ("firm", "day"))
    first, span = span_of(day)
    counts = np.bincount(economy[firm] * span + (day - first))
    cells = np.flatnonzero(counts)
    by_day = {"economy": names[cells // span], "day": first + cells % span, "firms": counts[cells]}
    return pd.DataFrame(by_day).astype({"economy": TEXT})


def _no_votes(tables: Tables) -> pd.DataFrame:
    """Each group's months, for a run that has no stage one to list them."""
    firm, month = tables.market["firm"].to_numpy(), month_of(tables.market["day"])
    firsts = run_starts(firm, month)
    return count_votes(tables.firms, firm[firsts], month[firsts], np.full(firsts.sum(), np.nan))


def load_panel(
    job: Job, bucket: int, tally: Tally, also: Mapping[str, Place] | None = None
) -> tuple[Panel, dict[str, pd.DataFrame]]:
    """With the one table of each file in `also`, which is fetched at the same time.

    Rebuilding a bucket's valid days takes less time than storing them would.
    """
    also = also or {}
    own = [job.file("clean", bucket), job.file("calendar")]
    cleaned, [calendar], *others = read_bundles([*own, *also.values()])
    panel = build_panel(Tables(*cleaned), calendar, job.settings, tally)
    return panel, {name: table for name, [table] in zip(also, others, strict=True)}
