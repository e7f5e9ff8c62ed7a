"""The economy and sector of a firm that no table describes, judged from all the inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.inputs.cells.texts import FLAGS
from grid_dtd.inputs.planning.plan import Plan
from grid_dtd.panel.calendar import economy_key
from grid_dtd.panel.given_delta import ANY_ECONOMY
from grid_dtd.panel.tally import Tally


@dataclass(frozen=True)
class FirmDefaults:
    """What holds for a firm of which no table says it."""

    economy: str | None  # None: such a firm is set aside
    financial: bool | None  # None: taken as non-financial, and counted
    spellings: Mapping[str, str]  # of an economy, and the one that stands for it


def firm_defaults(
    plan: Plan, economies: Sequence[Mapping[str, list[str]]], tally: Tally
) -> FirmDefaults:
    """What to assume of a firm that no table describes.

    `economies` holds the names that each piece of the input saw among its rates, its firms and
    their sectors.
    """
    financial = _constant_flag(plan.firm_defaults)
    stated = [str(plan.firm_defaults["economy"]).strip()] if "economy" in plan.firm_defaults else []
    of_firms = _spellings({*stated, *(name for piece in economies for name in piece["firms"])})
    for name, one in of_firms.items():
        if name != one:
            tally.note(f"Economy '{name}' is taken as '{one}'.")
    if of_firms:
        return FirmDefaults(of_firms[stated[0]] if stated else None, financial, of_firms)

    named = {name for piece in economies for name in piece["rates"]}
    named |= {str(s.constants["economy"]) for s in plan.single_rates if "economy" in s.constants}
    of_rates = sorted(set(_spellings(named).values()))
    if len(of_rates) > 1:
        raise InputError(
            f"{plan.labels('rates')} has rates for {', '.join(of_rates[:5])}, but no firms table "
            "says which economy a firm is in. Add one, with firm_id, economy and financial."
        )
    of_vendors = (reading.layout.economy for reading in plan.readings)
    economy = next(filter(None, (*of_rates, *of_vendors)), ANY_ECONOMY)
    note = f"No firms table gives an economy: all firms are taken as one economy, '{economy}'"
    if financial is None and not any(piece["sectors"] for piece in economies):
        note += ", and as non-financial"
    tally.note(f"{note}.")
    return FirmDefaults(economy, financial, {})


def _spellings(names: set[str]) -> dict[str, str]:
    """Each name, and the shortest of those that differ from it only in case or punctuation."""
    chosen: dict[str, str] = {}
    ordered = sorted(names, key=lambda name: (len(name), name))
    return {name: chosen.setdefault(economy_key(name), name) for name in ordered}


def _constant_flag(constants: Mapping[str, Any]) -> bool | None:
    if unusable := sorted(set(constants) - {"economy", "financial"}):
        raise InputError(
            f"[firms] constants: with no file, '{unusable[0]}' cannot be set for all firms."
        )
    if "financial" not in constants:
        return None
    if (flag := FLAGS.get(str(constants["financial"]).lower())) is None:
        raise InputError("[firms] constants: financial must be true or false.")
    return bool(flag)
