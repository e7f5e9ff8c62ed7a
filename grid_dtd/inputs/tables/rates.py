"""Rates, and whether they are in the unit that they are taken to be."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.inputs.config import LARGEST_DECIMAL_RATE, Section
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.panel.tally import Tally
from grid_dtd.text import TEXT

_PERCENT_MEDIAN, _DOUBTED_MEDIAN = 0.25, 0.1
_DOUBTED_AS_PERCENT = 0.002  # what a decimal rate of up to 20% becomes
_MOSTLY_HIGH = "rate columns that are mostly above 10%; if in percent, set rates.unit=percent"


def rate_rows(rows: pd.DataFrame, reading: Reading, tally: Tally) -> pd.DataFrame:
    rates = rows.reindex(columns=["economy", "date", "rate"]).astype({"economy": TEXT})
    rates, sizes, label = rates.drop_duplicates(), _sizes(rows["rate"]), reading.source.label
    heading = reading.heading("rate") if "rate" in reading.columns else "constants.rate"
    if reading.unit is not None:
        if reading.unit == 0.01 and sizes.max() < _DOUBTED_AS_PERCENT:
            doubt = "rate columns read as percent that stay below 0.2%; else set rates.unit=decimal"
            tally.suspect_once(doubt, label)
    elif "rate" in reading.mapped or "rate" not in reading.columns:
        return rates.assign(unit_of=heading)  # one year's file may not show what all of them do
    elif _can_only_be_percent(sizes):
        raise InputError(
            f"{label}, column '{heading}': it reaches {sizes.max():g}, which looks like percent "
            "where a decimal is expected. "
            "Say which it is: --set rates.unit=percent or --set rates.unit=decimal."
        )
    elif sizes.median() > _DOUBTED_MEDIAN:
        tally.suspect_once(_MOSTLY_HIGH, label)
    return rates


def _sizes(rates: "pd.Series[float]") -> "pd.Series[float]":
    return rates[np.isfinite(rates)].abs()


def _can_only_be_percent(sizes: "pd.Series[float]") -> bool:
    return bool(sizes.max() > LARGEST_DECIMAL_RATE or sizes.median() > _PERCENT_MEDIAN)


def single_rate_rows(sections: Sequence[Section], days: np.ndarray) -> list[pd.DataFrame]:
    """Each section's one rate, on every one of the days."""
    frames = []
    for section in sections:
        rate, has_percent_sign = section.one_rate()
        unit = 0.01 if has_percent_sign else section.unit
        rows = pd.DataFrame({"date": days, "rate": rate * (unit or 1.0)})
        rows["economy"] = pd.Series(section.constants.get("economy"), rows.index, dtype=TEXT)
        frames.append(rows if unit else rows.assign(unit_of="constants.rate"))
    return frames


def settle_units(rates: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    """A rate that the config gives with no unit is a decimal, unless it can only be percent."""
    if "unit_of" not in rates:
        return rates
    rates = rates.reset_index(drop=True)
    for heading, rows in rates.groupby("unit_of"):
        sizes = _sizes(rows.drop_duplicates()["rate"])
        if _can_only_be_percent(sizes):
            rates.loc[rows.index, "rate"] /= 100
            doubt = "rates with no unit that are too high for decimals, and are taken as percent"
            tally.suspect(f"{doubt}; set rates.unit", 1, [f"{heading} reaches {sizes.max():g}"])
        else:
            tally.suspect(_MOSTLY_HIGH, sizes.median() > _DOUBTED_MEDIAN, [heading])
    return rates.drop(columns="unit_of")
