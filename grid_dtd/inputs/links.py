"""The CRSP–Compustat link: which firm a security belongs to on a date."""

import numpy as np
import pandas as pd

from grid_dtd.inputs.conventions import capitals, permanent_numbers
from grid_dtd.kernels.window import Ints
from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY
from grid_dtd.panel.tally import Tally


def clean_links(rows: pd.DataFrame) -> pd.DataFrame:
    """Researched links. A secondary one is kept only to tell which company a PERMNO is part of."""
    rows = rows[capitals(rows["link_type"]).isin(["LC", "LU"])]
    links = {
        "firm_id": rows["firm_id"].astype("str"),
        **{n: permanent_numbers(rows[n]) if n in rows else 0 for n in ("permno", "permco")},
        "primary": capitals(rows["link_primary"]).isin(["P", "C"]),
        "start": rows["link_start"].fillna(FIRST_DAY).astype(np.int64),
        "end": rows["link_end"].fillna(LAST_DAY).astype(np.int64),
    }
    return pd.DataFrame(links).drop_duplicates()


def link_firms(rows: pd.DataFrame, links: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    """CRSP rows with their firm_id. Every share class of a linked PERMCO goes to its firm."""
    links = links.sort_values(["start", "firm_id"], ignore_index=True)
    primary, day = links[links["primary"]], rows["date"].to_numpy(np.int64)
    permno = rows["permno"].to_numpy()
    found = _covering(primary, "permno", permno, day)
    if "permco" in rows and links["permco"].any():
        by_company = _covering(primary, "permco", rows["permco"].to_numpy(), day)
    else:
        by_company = _covering(links, "permno", permno, day)
        reason = "links made by PERMNO for want of PERMCO: an unlinked share class is not summed"
        tally.suspect(reason, not tally.suspicious[reason])
    found = np.where(found >= 0, found, by_company)

    unlinked = found < 0
    examples = [f"PERMNO {number}" for number in np.unique(permno[unlinked])[:5]]
    tally.drop("market: no link to Compustat on that date", unlinked, examples)
    ids = pd.Categorical(links["firm_id"])[found[~unlinked]]
    return rows[~unlinked].assign(firm_id=ids)


def _covering(links: pd.DataFrame, column: str, numbers: Ints, day: Ints) -> Ints:
    """For each number and day, the label of the latest link that covers it, or −1."""
    links = links[links[column] > 0]
    found = np.full(day.size, -1)
    # A security has a handful of links, so try every security's first, then its second, and so on.
    for _, layer in links.groupby(links.groupby(column).cumcount()):
        at = pd.Index(layer[column]).get_indexer(numbers)
        covers = (
            (at >= 0)
            & (layer["start"].to_numpy()[at] <= day)
            & (day <= layer["end"].to_numpy()[at])
        )
        found[covers] = layer.index.to_numpy()[at[covers]]
    return found
