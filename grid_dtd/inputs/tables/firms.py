"""Each firm's economy, sector and name, from whichever tables speak of it."""

import numpy as np
import pandas as pd

from grid_dtd.inputs.tables.unlisted import FirmDefaults
from grid_dtd.panel.dates import FIRST_DAY
from grid_dtd.panel.sector_delta import NO_GROUP
from grid_dtd.panel.tally import Tally
from grid_dtd.text import TEXT, is_among

TRAITS = ["name", "economy", "financial", "group"]
DESCRIBING = [*TRAITS, "sic", "sector"]  # the last two may stand for `financial`
FROM_FIRMS_TABLE = FIRST_DAY - 1  # as a fact's date, this puts it before any other table's

# Financials, Financial Services, Finance, Banks, Insurance; and GICS's code for the sector.
_FINANCIAL_SECTOR = r"(?!.*non\W*financ)(?:.*\b)?(?:finan[cz]|bank|insur)|40(?:\d\d){0,3}$"


def firm_facts(rows: pd.DataFrame, date: "pd.Series[float] | int") -> pd.DataFrame:
    """What the rows say of their firms, once each, with the first date on which it is said."""
    said = [field for field in DESCRIBING if field in rows]
    rows = rows[["firm_id", *said]].assign(date=date).sort_values("date")
    rows = rows.drop_duplicates(["firm_id", *said]).reindex(
        columns=["firm_id", "date", *DESCRIBING]
    )
    sic = pd.to_numeric(rows["sic"].astype(TEXT), errors="coerce")
    by_sic = sic.between(6000, 6999).astype(float).where(sic.between(100, 9998))
    facts = rows[["firm_id", "name", "economy", "group"]].astype(TEXT)
    return facts.assign(
        financial=rows["financial"]
        .astype(float)
        .fillna(by_sic)
        .fillna(is_financial_sector(rows["sector"])),
        date=rows["date"],
    )


def is_financial_sector(sectors: "pd.Series[str]") -> "pd.Series[float]":
    """1, 0, or NaN where there is none."""
    names = sectors.astype(TEXT).str.lower()
    return names.astype(object).str.match(_FINANCIAL_SECTOR).astype(float).where(names.notna())


def resolve_firms(
    facts: pd.DataFrame, ids: pd.Index, defaults: FirmDefaults, tally: Tally
) -> pd.DataFrame:
    """The firms among `ids` that have an economy. The earliest fact wins: no look-ahead."""
    facts = facts[is_among(facts["firm_id"], ids)]
    if respelt := {name: one for name, one in defaults.spellings.items() if name != one}:
        facts = facts.replace({"economy": respelt})
    firms = facts.set_index("firm_id")[TRAITS]
    if firms.index.has_duplicates:
        facts = facts.sort_values(["date", *TRAITS])
        listed = facts[facts["date"] == FROM_FIRMS_TABLE].groupby("firm_id")
        disputed = listed[TRAITS[1:]].nunique().max(axis=1).loc[lambda count: count > 1].index
        tally.drop("firms: listed twice, with different values", len(disputed), disputed)
        firms, ids = facts.groupby("firm_id")[TRAITS].first(), ids.drop(disputed)

    firms = firms.reindex(ids)
    if defaults.economy is not None:
        firms["economy"] = firms["economy"].fillna(defaults.economy)
    firms = firms[firms["economy"].notna()]
    firms["group"] = firms["group"].astype(TEXT).fillna(NO_GROUP)
    unknown = firms["financial"].isna()
    if defaults.financial is None:
        tally.fill("firms: no sector given, taken as non-financial", unknown, firms.index[unknown])
    firms["financial"] = np.where(unknown, bool(defaults.financial), firms["financial"] == 1)
    return firms.rename_axis("firm_id").reset_index()
