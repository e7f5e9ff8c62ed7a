"""Files that each make sense, but whose headings or names show that they do not go together."""

from grid_dtd.errors import InputError
from grid_dtd.inputs.recognise import Reading


def refuse_mixed_currencies(readings: list[Reading]) -> None:
    """Firms may differ in currency, but one table's columns may not, nor prices and statements."""
    marked = [reading for reading in readings if reading.currencies]
    market, sheets = ([r for r in marked if r.layout.table == t] for t in ("market", "statements"))
    suspects = [[reading] for reading in marked]
    if market and sheets and _currencies(market) != _currencies(sheets):
        suspects.append(marked)
    for group in suspects:
        if len(currencies := _currencies(group)) > 1:
            labels = ", ".join(sorted({reading.source.label for reading in group})[:3])
            listed = " and ".join(sorted(currencies))
            raise InputError(f"{labels}: the money columns are in {listed}, not in one currency.")


def _currencies(readings: list[Reading]) -> set[str]:
    return {currency for reading in readings for currency in reading.currencies}


def refuse_namesakes(readings: list[Reading]) -> None:
    """A file with no id column is the firm that it is named after."""
    first: dict[tuple[str, str], str] = {}
    for reading in readings:
        if "firm_id" in reading.constants and "firm_id" not in reading.section.constants:
            firm, label = reading.constants["firm_id"], reading.source.label
            if (other := first.setdefault((reading.layout.table, firm), label)) != label:
                raise InputError(
                    f"{other} and {label} have no id column, so both would be the firm '{firm}'. "
                    "Name each file, or each sheet, after its firm."
                )
