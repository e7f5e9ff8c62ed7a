"""Valid days: a fresh price, a statement in effect and a rate."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grid_dtd.estimators.methods import pack_without_delta
from grid_dtd.kernels.days import Floats, Ints, pack_days
from grid_dtd.panel.cleaning.prices import stale_prices
from grid_dtd.panel.cleaning.statements import in_effect
from grid_dtd.panel.dates import Bools, span_of
from grid_dtd.panel.keys import key, split_key, take
from grid_dtd.settings import Settings
from grid_dtd.text import is_among


class Status(IntEnum):
    """In the order in which they apply. A day gets as far as the first three, or is valid."""

    NO_PRICE = 0
    NO_STATEMENT = 1
    NO_RATE = 2
    TOO_FEW_OBSERVATIONS = 3
    NOT_CONVERGED = 4
    NO_DEBT = 5
    OK = 6


STATUS_NAMES = [status.name.lower() for status in Status]
SECTORS = ["non-financial", "financial"]  # indexed by the flag `financial`


@dataclass(frozen=True)
class Tables:
    """Cleaned tables of some firms. The column `firm` is a row number in `firms`."""

    firms: pd.DataFrame  # firm_id, name, economy, financial, group, securities; sorted by firm_id
    market: pd.DataFrame  # from `clean_market`
    statements: pd.DataFrame  # from `clean_statements`


@dataclass(frozen=True)
class MarketDays:
    """Every market row, sorted by firm and day."""

    firm: Ints
    day: Ints
    slot: Ints  # the row of the calendar, or −1 on a date that is no trading day
    status: NDArray[np.int8]  # why the day is not valid; OK if it is
    priced: Ints  # the rows that have a price on a trading day, fresh or stale


@dataclass(frozen=True)
class ValidDays:
    """The valid days, sorted by firm and day."""

    firm: Ints
    day: Ints
    ordinal: Ints
    sheet: Ints  # the row of the statement in effect
    market_cap: Floats
    total_assets: Floats
    fixed_debt: Floats
    other_debt: Floats
    rate: Floats
    in_use: Bools | None  # whether the step since the previous day counts; None if all do


@dataclass(frozen=True)
class Panel:
    firms: pd.DataFrame
    calendar: pd.DataFrame
    economy: Ints  # each firm's, numbered as in `calendar_keys`
    calendar_keys: Ints
    market: MarketDays
    valid: ValidDays
    tables: Tables

    def pack(self, settings: Settings, skipping: bool = True) -> Floats:
        """The valid days as the kernels take them."""
        valid = self.valid
        in_use = valid.in_use if skipping else None
        steps = np.diff(valid.ordinal, prepend=0).clip(1) / settings.days_per_year
        if settings.method != "cri":
            inputs = valid.market_cap, valid.fixed_debt, valid.rate
            return pack_without_delta(settings.method, *inputs, steps, in_use=in_use)
        debts = valid.fixed_debt, valid.other_debt
        return pack_days(
            valid.market_cap, *debts, valid.rate, steps, 1.0, valid.total_assets, in_use
        )


def build_panel(tables: Tables, calendar: pd.DataFrame, settings: Settings) -> Panel:
    calendar = calendar[is_among(calendar["economy"], tables.firms["economy"])]
    codes, _ = pd.factorize(pd.concat([calendar["economy"], tables.firms["economy"]]))
    calendar_keys, economy = key(codes[: len(calendar)], calendar["day"]), codes[len(calendar) :]

    firm, day = (tables.market[name].to_numpy(np.int64) for name in ("firm", "day"))
    caps = tables.market["market_cap"].to_numpy()
    slot = _slots(calendar_keys, economy, firm, day)
    is_fresh = ~np.isnan(caps) & (slot >= 0)
    priced = np.flatnonzero(is_fresh)
    is_fresh[stale_prices(firm, caps, priced, settings.max_repeats)] = False
    sheet = in_effect(tables.statements, key(firm, day), settings.statement_life_days)
    rate = take(calendar["rate"], slot)

    status = np.full(firm.size, Status.OK, np.int8)
    status[np.isnan(rate)] = Status.NO_RATE
    status[sheet < 0] = Status.NO_STATEMENT
    status[~is_fresh] = Status.NO_PRICE
    rows = np.flatnonzero(status == np.int8(Status.OK))
    sheet = sheet[rows]
    valid = ValidDays(
        firm=firm[rows],
        day=day[rows],
        ordinal=calendar["ordinal"].to_numpy()[slot[rows]],
        sheet=sheet,
        market_cap=caps[rows],
        total_assets=tables.statements["total_assets"].to_numpy()[sheet],
        fixed_debt=tables.statements["fixed_debt"].to_numpy()[sheet],
        other_debt=tables.statements["other_debt"].to_numpy()[sheet],
        rate=rate[rows],
        in_use=_steps_in_use(tables, rows, sheet, settings.skip_jumps),
    )
    market = MarketDays(firm, day, slot, status, priced)
    return Panel(tables.firms, calendar, economy, calendar_keys, market, valid, tables)


def set_aside(panel: Panel) -> dict[str, Ints]:
    """The days of the rows that have a price and yet are not valid, by reason."""
    market = panel.market
    rows = np.flatnonzero(market.status != np.int8(Status.OK))
    rows = rows[~np.isnan(panel.tables.market["market_cap"].to_numpy()[rows])]
    day, status, is_open = market.day[rows], market.status[rows], market.slot[rows] >= 0
    return {
        "market: not a trading day of its economy": day[~is_open],
        "market: stale price": day[is_open & (status == Status.NO_PRICE)],
        "market: no statement in effect": day[status == Status.NO_STATEMENT],
        "market: no recent rate": day[status == Status.NO_RATE],
    }


def _slots(calendar_keys: Ints, economy: Ints, firm: Ints, day: Ints) -> Ints:
    """Each day's row of the calendar, or −1. A look-up table is faster than a search."""
    first, span = span_of(day)
    economies, days = split_key(calendar_keys)
    rows = np.flatnonzero((days >= first) & (days < first + span))
    table = np.full((max(economy.max(initial=0), economies.max(initial=0)) + 1) * span, -1)
    table[economies[rows] * span + (days[rows] - first)] = rows
    return table[(economy * span - first)[firm] + day]


def _steps_in_use(tables: Tables, rows: Ints, sheet: Ints, jump: float | None) -> Bools | None:
    """Those across which no size of the firm changes by more than the share `jump`."""
    if jump is None:
        return None
    sizes = [tables.statements[n].to_numpy()[sheet] for n in ("total_assets", "total_liabilities")]
    if "shares" in tables.market:
        sizes.append(tables.market["shares"].to_numpy()[rows])
    in_use = np.ones(rows.size, bool)
    for size in sizes:
        larger, smaller = np.maximum(size[1:], size[:-1]), np.minimum(size[1:], size[:-1])
        in_use[1:] &= ~(larger > (1 + jump) * smaller)
    return in_use
