"""δ that is borrowed from a table, in place of stage one."""

import numpy as np
import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.panel.calendar import economy_key
from grid_dtd.panel.days import SECTORS
from grid_dtd.panel.sector_delta import CELL, NO_GROUP, cell_months, unvoted
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.text import TEXT

ANY_ECONOMY = "all"  # that of firms whose inputs name none


def given_means(
    given: pd.DataFrame, sums: pd.DataFrame, settings: Settings, tally: Tally
) -> pd.DataFrame:
    """As `sector_means`. In `given`, sorted by date, a null in a column of CELL matches any."""
    if (sums["economy"] == ANY_ECONOMY).all() and given["economy"].nunique() == 1:
        tally.note(f"The firms take the δ of economy '{given['economy'].dropna().iloc[0]}'.")
        given = given.assign(economy=None)
    parts, unmatched = [], []
    for (economy, financial, group), months in cell_months(sums).groupby(CELL):
        rows = _most_specific(given, str(economy), bool(financial), str(group))
        rows = rows[["month", "delta", "delta_se"]].assign(delta_source="given", voters=np.inf)
        parts.append(pd.merge_asof(months, rows, on="month"))
        has_firms = (sums[CELL] == (economy, financial, group)).all(axis=1).any()
        if has_firms and parts[-1]["delta"].isna().all():
            unmatched.append(" ".join([str(economy), SECTORS[bool(financial)], str(group)]).strip())

    if len(unmatched) == len(sums[CELL].drop_duplicates()):
        raise InputError(
            f"{settings.delta_from} has no δ for any of these firms ({', '.join(unmatched[:5])}) "
            "on or before their dates. Check its economies, sectors and groups."
        )
    tally.suspect(
        "pools for which delta_from has no δ, and that take default_delta",
        len(unmatched),
        unmatched,
    )
    if given["group"].notna().any() and settings.delta_group is None:
        tally.note("delta_from also has a δ for each group. To use those, set delta_group.")
    means = pd.concat(parts, ignore_index=True).fillna(unvoted(settings))
    return means.assign(n_firms=0).astype({"delta_source": TEXT})


def _most_specific(given: pd.DataFrame, economy: str, financial: bool, group: str) -> pd.DataFrame:
    """The rows that name most of the cell, and nothing else. A group counts most."""
    economies = given["economy"].map(economy_key, na_action="ignore")
    tests = [
        (given["group"], group if group != NO_GROUP else None),
        (economies, economy_key(economy)),
        (given["financial"], financial),
    ]
    rows = np.all([column.isna() | (column == wanted) for column, wanted in tests], axis=0)
    for column, _ in tests:
        if (named := rows & column.notna().to_numpy()).any():
            rows = named
    return given[rows]
