"""Stage `clean`: join and clean one bucket's tables, once, for all the stages that follow."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.inputs.fields import BALANCE_SHEET
from grid_dtd.inputs.tables.firms import resolve_firms
from grid_dtd.inputs.tables.schemas import firm_codes
from grid_dtd.inputs.tables.unlisted import FirmDefaults
from grid_dtd.ledger.ledger import Ledger
from grid_dtd.panel import ratios
from grid_dtd.panel.cleaning import currency, flat, screening
from grid_dtd.panel.cleaning.prices import clean_market, list_securities
from grid_dtd.panel.cleaning.shares import borrows_counts, with_market_caps
from grid_dtd.panel.cleaning.statements import clean_statements
from grid_dtd.panel.dates import span_of
from grid_dtd.panel.days import Tables
from grid_dtd.panel.sector_delta import NO_GROUP, count_votes
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.job import Job, Receipt, TaskTally
from grid_dtd.stages.split import OF_PRICES, Spans, gather
from grid_dtd.stages.updating import continuation
from grid_dtd.stages.updating.bookkeeping import new_ledger
from grid_dtd.storage.bundle import Tables as Frames
from grid_dtd.storage.bundle import as_frame, write_bundles
from grid_dtd.storage.place import Place
from grid_dtd.text import TEXT

_EXAMPLES = 200  # ids in all, from which a refusal works out its advice
_NO_ECONOMY = "market: the firms table gives the firm no economy"
LEANS = "market caps or their days depend on another table"

BUCKET_TABLES = ("market", "statements", "shares", "income", "firms", "fx")


def weigh_dates(_job: Job, _bucket: int, _tally: Tally, spans: Spans) -> Receipt:
    """Stage `dating`, for a flat table whose dates may be its periods' ends."""
    statements = gather(spans)["statements"]
    at_quarter_ends, changes = flat.count_changes(_join(statements, _ids(statements), "", Tally()))
    return {"at_quarter_ends": at_quarter_ends, "changes": changes}


def clean(
    job: Job,
    bucket: int,
    tally: TaskTally,
    spans: Spans,
    defaults: FirmDefaults,
    dating: flat.Dating,
) -> Receipt:
    raw = gather(spans)
    old = job.earlier.ledger(job.buckets_of(bucket)) if job.earlier else None
    facts = raw["firms"].to_pandas(use_threads=False).astype({"firm_id": TEXT})
    facts[OF_PRICES] = facts.get(OF_PRICES, np.int8(0))
    ids = {name: _ids(raw[name]) for name in ("market", "statements")}
    if job.is_short and old:
        facts = pd.concat([old.facts, facts], ignore_index=True)
        ids["market"] = ids["market"].union(continuation.known_ids(old)).sort_values()

    firms = resolve_firms(facts, ids["market"], defaults, tally)
    kept = pd.Index(firms["firm_id"])
    bare, unplaced = kept.difference(ids["statements"]), ids["market"].difference(kept)
    tally.suspect("firms with market rows but no statement", len(bare), bare)
    if job.settings.delta_group is not None:
        alone = firms["firm_id"][firms["group"] == NO_GROUP]
        tally.fill("firms: no group given, so their sector's δ applies", len(alone), alone)
    if old is not None:
        continuation.require_same_firms(job, old, kept)
        old = old.of(kept)

    market, sheets, currencies, leans = _join_tables(job, bucket, raw, kept, dating, old, tally)
    job.require(not leans, LEANS)
    listed = old.firms["securities"] if job.is_short and old else None
    firms["securities"] = list_securities(market, len(firms), listed)
    if job.is_short and old:
        market, counted = continuation.clean_new_rows(job, old, market, kept, tally.lasting)
        cleaned = continuation.appended(old.market, counted)
    else:
        cleaned = counted = clean_market(market, kept, tally.lasting)

    tables = Tables(firms.assign(currency=currencies), cleaned, sheets)
    own_facts = facts[facts[OF_PRICES] == 1].drop_duplicates()
    ledger, changes = new_ledger(job, old, tables, market, own_facts, unplaced)
    sizes = screening.size_ratios(tables, ledger.statements["market_cap"].to_numpy())
    bundles: dict[Place, Frames] = {
        job.file("clean", bucket): [sheets, changes, *ledger.tables()],
        job.file("census", bucket): [firms, _firms_by_day(firms, counted), sizes],
    }
    if job.settings.method == "cri" and not job.settings.runs_stage_one:
        # With no stage one to list each pool's months, they are listed here, without a vote.
        months = (ledger.months[name].to_numpy() for name in ("firm", "month", "delta"))
        bundles[job.file("votes", bucket)] = [count_votes(firms, *months)]
    write_bundles(bundles)
    examples = {**ids, "firms": pd.Index(facts["firm_id"]).unique().sort_values()}
    most = _EXAMPLES // job.tasks + 3
    return {
        "firms": len(firms),
        "firms_with_statements": len(kept) - len(bare),
        "example_ids": {name: list(found[:most]) for name, found in examples.items()},
        # Without a firm it leaves no ledger, and so forgets those that it could not place.
        "can_go_on": not leans and (len(kept) > 0 or len(unplaced) == 0),
    }


def _join_tables(
    job: Job,
    bucket: int,
    raw: dict[str, pa.Table],
    kept: pd.Index,
    dating: flat.Dating,
    old: Ledger | None,
    tally: TaskTally,
) -> tuple[pd.DataFrame, pd.DataFrame, "pd.Series[str]", bool]:
    """Market rows, cleaned statements, each firm's currency, and whether LEANS is true."""
    market = _join(raw.pop("market"), kept, _NO_ECONOMY, tally.lasting)
    sheets, counts = (
        _join(raw.pop(name), kept, f"{name}: the firm has no market row", tally)
        for name in ("statements", "shares")
    )
    sheets = flat.date_sheets(sheets, dating, kept, tally)
    leans = "row_date" in sheets
    market = flat.without_statement_rows(market, sheets)
    market, currencies = currency.price_currencies(market, kept, tally.lasting)
    if job.is_short and old:
        currencies = continuation.currencies(job, old, currencies)
    if job.settings.covariates:
        income = _join(raw.pop("income"), kept, "income: the firm has no market row", tally)
        sheets = ratios.with_income(sheets, income, tally)
    if "currency" in sheets:
        # Every bucket cleans the same exchange rates, so only the first counts what is set aside.
        fx = raw["fx"].to_pandas(use_threads=False)
        fx = currency.clean_exchange_rates(fx, Tally() if bucket else tally)
        money = [name for name in (*BALANCE_SHEET, *ratios.MONEY_ITEMS) if name in sheets]
        sheets = currency.convert_statements(
            sheets, money, currencies, fx, kept, job.settings, tally
        )
    sheets = clean_statements(sheets, kept, job.settings, tally)
    leans |= borrows_counts(market, counts, sheets, job.settings)
    market = with_market_caps(market, counts, sheets, kept, job.settings, tally)
    return market, sheets, currencies, leans


def _ids(table: pa.Table) -> pd.Index:
    return pd.Index(firm_codes(table)[0].to_pandas(), dtype=TEXT).sort_values()


def _join(table: pa.Table, ids: pd.Index, reason: str, tally: Tally) -> pd.DataFrame:
    """The rows of the firms in `ids`, with the id replaced by its position there."""
    own, codes = firm_codes(table)
    position = pc.index_in(own, pa.array(ids.tolist(), pa.string()))
    firm = position.fill_null(-1).to_numpy().take(codes)
    table = table.set_column(0, "firm", pa.array(firm))
    if position.null_count:
        tally.drop(reason, firm < 0, own.filter(position.is_null()).to_pylist())
        table = table.filter(pa.array(firm >= 0))
    return as_frame(table)


def _firms_by_day(firms: pd.DataFrame, market: pd.DataFrame) -> pd.DataFrame:
    economy, names = pd.factorize(firms["economy"])
    firm, day = (market[name].to_numpy() for name in ("firm", "day"))
    first, span = span_of(day)
    counts = np.bincount(economy.take(firm) * span + (day - first))
    cells = np.flatnonzero(counts)
    by_day = {"economy": names[cells // span], "day": first + cells % span, "firms": counts[cells]}
    return pd.DataFrame(by_day).astype({"economy": TEXT})
