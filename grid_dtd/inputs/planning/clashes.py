"""Tables that each make sense, but whose headings or names show that they do not go together."""

from collections.abc import Sequence

from grid_dtd.errors import InputError
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.inputs.vendors.layout import own_name


def refuse_repeated_headings(readings: Sequence[Reading]) -> None:
    for reading in readings:
        if name := reading.repeated_heading:
            raise InputError(
                f"{reading.source.label}: column '{name}' appears twice. Remove or rename one."
            )


def refuse_mixed_currencies(readings: Sequence[Reading]) -> None:
    """One table's columns share a currency. Prices and statements need exchange rates to differ."""
    marked = [reading for reading in readings if reading.headed_currencies]
    market, sheets = ([r for r in marked if r.table == t] for t in ("market", "statements"))
    suspects = [([reading], "") for reading in marked]
    has_fx = any(reading.table == "fx" for reading in readings)
    if market and sheets and _currencies(market) != _currencies(sheets) and not has_fx:
        suspects.append((marked, " Add exchange rates, to have the statements converted."))
    for group, advice in suspects:
        if len(currencies := _currencies(group)) > 1:
            labels = ", ".join(sorted({reading.source.label for reading in group})[:3])
            listed = " and ".join(sorted(currencies))
            raise InputError(
                f"{labels}: the money columns are in {listed}, not in one currency.{advice}"
            )


def _currencies(readings: Sequence[Reading]) -> set[str]:
    return {currency for reading in readings for currency in reading.headed_currencies}


def refuse_namesakes(readings: Sequence[Reading]) -> None:
    """A file with no id column is the firm that it is named after."""
    first: dict[tuple[str, str, str], str] = {}
    for reading in readings:
        if reading.is_named_after_its_file:
            firm, source = reading.constants["firm_id"], reading.source
            # Files such as ACME_annual and ACME_quarterly are plainly meant as one firm.
            rest = "" if firm == own_name(source) else source.name
            other = first.setdefault((reading.table, firm, rest), source.label)
            if other != source.label:
                raise InputError(
                    f"{other} and {source.label} have no id column, so both would be the firm "
                    f"'{firm}'. Name each file, or each sheet, after its firm."
                )
