"""Which of the tables on offer are read. Whatever is passed over gets its reason."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

from grid_dtd.errors import InputError
from grid_dtd.inputs.fields import LINKS
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.inputs.vendors.layout import FIRST
from grid_dtd.panel.ratios import ITEMS

NO_SHARES = "prices with no share count, which give no market cap"


@dataclass
class Choice:
    readings: list[Reading]
    passed_over: dict[str, str] = field(default_factory=dict)  # a file or sheet, and why

    def of(self, table: str) -> list[Reading]:
        return [reading for reading in self.readings if reading.table == table]

    def drop(self, table: str, why: str, when: Callable[[Reading], bool] = lambda _: True) -> None:
        """What the config names stays."""
        kept = []
        for reading in self.readings:
            if reading.table == table and not reading.section.names_its_source and when(reading):
                for origin in reading.source.origins:
                    self.passed_over.setdefault(origin.label, why)
            else:
                kept.append(reading)
        self.readings = kept

    def keep_the_best(self, table: str) -> None:
        if offered := self.of(table):
            best = min(offered, key=lambda reading: reading.rank)
            why = f"{best.source.label} is preferred as the {table} table"
            # Two sources of rates would dispute each other's days.
            is_one_source = table == "rates" and best.rank != FIRST
            self.drop(
                table,
                why,
                lambda r: r.rank > best.rank or (is_one_source and r.title != best.title),
            )


def choose(offered: Sequence[Reading], has_one_rate: bool) -> Choice:
    choice = Choice(list(offered))
    if has_one_rate:
        choice.drop("rates", "the one rate that was given is preferred")
    for table in ("statements", "rates", "fx"):
        choice.keep_the_best(table)
    _choose_market_and_shares(choice)
    _choose_links(choice)
    _give_income_the_statements_unit(choice)
    choice.readings = [r if r.settings.covariates else _without(ITEMS, r) for r in choice.readings]
    if not {"market", "statements"} <= {r.table for r in choice.readings if "currency" in r.fields}:
        choice.drop("fx", "exchange rates, but prices and statements do not both name a currency")
    return choice


def _choose_market_and_shares(choice: Choice) -> None:
    lenders = choice.of("shares") or [r for r in choice.of("statements") if "shares" in r.fields]
    if not lenders:
        choice.drop("market", NO_SHARES, lambda reading: reading.borrows_shares)
    choice.keep_the_best("market")
    borrowers = [reading for reading in choice.of("market") if reading.borrows_shares]
    if borrowers and not lenders:
        raise InputError(
            f"{borrowers[0].source.label} has {NO_SHARES}. Map shares or market_cap under "
            "[market], or add a table with firm_id and shares."
        )
    skips_jumps = any(reading.settings.skip_jumps is not None for reading in choice.readings)
    if not (borrowers or skips_jumps):
        choice.drop("shares", "share counts, which the market table does not need")
        choice.readings = [_without(["shares"], reading) for reading in choice.readings]
    elif borrowers and all(r.table == "statements" and r.layout.marks for r in lenders):
        # A vendor counts shares as it counts money, so their product is in its statements' unit.
        unit = lenders[0].unit or 1.0
        choice.readings = [
            replace(r, implied_unit=unit) if r.borrows_shares else r for r in choice.readings
        ]


def _give_income_the_statements_unit(choice: Choice) -> None:
    unit = next((statements.unit for statements in choice.of("statements")), None)
    choice.readings = [
        replace(r, implied_unit=unit) if r.table == "income" else r for r in choice.readings
    ]


def _without(fields: Collection[str], reading: Reading) -> Reading:
    """A statement's column that is not used must not set rows aside."""
    if reading.table != "statements":
        return reading
    return replace(reading, columns={f: c for f, c in reading.columns.items() if f not in fields})


def _choose_links(choice: Choice) -> None:
    """Short of a link table, a link counts if it gives the id that the statements go by."""
    if not any(reading.needs_links for reading in choice.readings):
        choice.drop(LINKS, "links, which the market table does not need")
    ids = {
        plain_name(r.heading("firm_id")) for r in choice.of("statements") if "firm_id" in r.columns
    }

    def is_for_other_ids(links: Reading) -> bool:
        gives_ids = "firm_id" in links.columns and links.rank != FIRST
        return gives_ids and plain_name(links.heading("firm_id")) not in ids

    choice.drop(LINKS, "links to other ids than the statements'", is_for_other_ids)
    if not any("firm_id" in links.columns for links in choice.of(LINKS)):
        choice.drop(LINKS, "half of a link, whose other half is missing")
    choice.keep_the_best(LINKS)
