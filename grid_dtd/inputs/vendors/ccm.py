"""The CRSP–Compustat link: which firm a security belongs to on a date.

It is made by the CCM link table, else by the LPERMNO among the fundamentals, else by ticker.
"""

import numpy as np
import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.inputs.fields import EVENTS, LINKS, Kind
from grid_dtd.inputs.vendors.layout import FIRST, SECOND, THIRD, Context, Layout
from grid_dtd.kernels.days import Ints
from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY
from grid_dtd.text import TEXT

_DELISTING_DAYS = 366


def permanent_numbers(ids: "pd.Series[str]") -> "pd.Series[int]":
    """PERMNO or PERMCO; 0 where there is none."""
    numbers = pd.to_numeric(pd.Series([*ids.cat.categories, None]), errors="coerce")
    return pd.Series(numbers.fillna(0).to_numpy("int64")[ids.cat.codes], ids.index)


def _numbers(rows: pd.DataFrame) -> pd.DataFrame:
    columns = {n: permanent_numbers(rows[n]) if n in rows else 0 for n in ("permno", "permco")}
    return pd.DataFrame(columns, rows.index)


def _capitals(column: "pd.Series[str]") -> "pd.Series[str]":
    return column.astype(TEXT).str.upper()


def _researched_links(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    """A secondary one is kept only to tell which company a PERMNO is part of."""
    rows = rows[_capitals(rows["link_type"]).isin(["LC", "LU"])]
    links = _numbers(rows).assign(
        firm_id=rows["firm_id"].astype(TEXT),
        primary=_capitals(rows["link_primary"]).isin(["P", "C"]),
        start=rows["link_start"].fillna(FIRST_DAY),
        end=rows["link_end"].fillna(LAST_DAY),
    )
    return links.drop_duplicates()


def _links_among_fundamentals(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    links = _numbers(rows).assign(
        firm_id=rows["firm_id"].astype(TEXT), seen=rows.get("seen", float(FIRST_DAY))
    )
    return links.groupby(["firm_id", "permno", "permco"], as_index=False)["seen"].min()


def _tickers_of_firms(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    links = {"firm_id": rows["firm_id"].astype(TEXT), "ticker": _capitals(rows["ticker"])}
    return pd.DataFrame(links).dropna().drop_duplicates()


def _tickers_of_securities(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    held = _numbers(rows).assign(ticker=_capitals(rows["ticker"]), held=rows["date"])
    return held.groupby(["ticker", "permno", "permco"], as_index=False)["held"].max()


def _dated_by_first_statement(links: pd.DataFrame) -> pd.DataFrame:
    """A security passes to another firm when that one's statements first name it."""
    links = links.groupby(["firm_id", "permno", "permco"], as_index=False)["seen"].min()
    is_first = links["seen"] == links.groupby("permno")["seen"].transform("min")
    return links.assign(primary=True, start=links["seen"].mask(is_first, FIRST_DAY), end=LAST_DAY)


def _matched_by_ticker(links: pd.DataFrame, label: str) -> pd.DataFrame:
    """Compustat has only today's ticker, so it goes to the company that held it last."""
    if "held" in links and "firm_id" in links:
        firms = links.loc[links["firm_id"].notna(), ["firm_id", "ticker"]].drop_duplicates()
        held = links.loc[links["held"].notna(), ["ticker", "permno", "permco", "held"]]
        held = held.sort_values(["held", "permno"]).drop_duplicates("ticker", keep="last")
        # Compustat writes a share class as BRK.B, where CRSP has BRK.
        stems = firms["ticker"].str.replace(r"\.[A-Z]$", "", regex=True)
        firms["ticker"] = firms["ticker"].where(firms["ticker"].isin(held["ticker"]), stems)
        matched = held.merge(firms.drop_duplicates("ticker", keep=False), on="ticker")
        if len(matched):  # the latest holder comes last, and so wins
            return matched.assign(primary=True, start=FIRST_DAY + matched.index, end=LAST_DAY)
    raise InputError(f"{label}: no TICKER matches a tic of Compustat's, so add the CCM link table.")


def link_firms(rows: pd.DataFrame, context: Context, table: str = "market") -> pd.DataFrame:
    """CRSP rows with their firm_id. Every share class of a linked PERMCO goes to its firm."""
    links, tally = context.links, context.tally
    assert links is not None
    if "ticker" in links:
        links = _matched_by_ticker(links, context.label)
    elif "seen" in links:
        links = _dated_by_first_statement(links)
    links = links.astype({"permno": np.int64, "permco": np.int64})
    links = links.sort_values(["start", "firm_id"], ignore_index=True)
    if table == EVENTS:  # a link often ends a little before its security is delisted
        links["end"] += _DELISTING_DAYS

    primary, day = links[links["primary"]], rows["date"].to_numpy(np.int64)
    permno = rows["permno"].to_numpy()
    found = _covering(primary, "permno", permno, day)
    if "permco" in rows and links["permco"].any():
        by_company = _covering(primary, "permco", rows["permco"].to_numpy(), day)
    else:
        by_company = _covering(links, "permno", permno, day)
        doubt = "links made by PERMNO for want of PERMCO: an unlinked share class is not summed"
        tally.suspect_once(doubt, context.label)
    found = np.where(found >= 0, found, by_company)

    unlinked = found < 0
    examples = [f"PERMNO {number}" for number in np.unique(permno[unlinked])[:5]]
    tally.drop(f"{table}: no link to Compustat on that date", unlinked, examples)
    return rows[~unlinked].assign(firm_id=pd.Categorical(links["firm_id"])[found[~unlinked]])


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


_LINKED = {"firm_id": "gvkey", "permno": "LPERMNO", "permco": "LPERMCO"}

LAYOUTS = (
    Layout(
        "CCM link table",
        LINKS,
        {
            **_LINKED,
            "link_type": "LINKTYPE",
            "link_primary": "LINKPRIM",
            "link_start": "LINKDT",
            "link_end": "LINKENDDT",
        },
        ("firm_id", "link_type", "link_primary", "permno | permco", "link_start", "link_end"),
        marks="LINKTYPE | LINKPRIM | LINKDT",
        rank=FIRST,
        kinds={"link_start": Kind.LIMIT, "link_end": Kind.LIMIT},
        convert=_researched_links,
        note="CRSP is joined to Compustat by the CCM link table.",
    ),
    Layout(
        "links by LPERMNO",
        LINKS,
        {
            **_LINKED,
            "firm_id": "gvkey, Global Company Key",
            "permno": "LPERMNO, PERMNO",
            "seen": "datadate",
        },
        ("firm_id", "permno | permco"),
        rank=SECOND,
        kinds={"seen": Kind.DATE},
        convert=_links_among_fundamentals,
        note="With no link table, CRSP is joined to Compustat by LPERMNO.",
    ),
    Layout(
        "links by ticker",
        LINKS,
        {"firm_id": "gvkey, Global Company Key, tic", "ticker": "tic, Ticker Symbol"},
        ("firm_id", "ticker"),
        marks="tic | Global Company Key",
        rank=THIRD,
        convert=_tickers_of_firms,
        note="With no link table or LPERMNO, CRSP is joined to Compustat by ticker: each tic goes "
        "to the company that last held it. Tickers are reused, so the link table is safer.",
    ),
    Layout(
        "links by ticker",
        LINKS,
        {
            "permno": "PERMNO",
            "permco": "PERMCO",
            "ticker": "TICKER, Ticker Symbol",
            "date": "date, DlyCalDt, Names Date",
        },
        ("permno", "ticker", "date"),
        rank=THIRD,
        convert=_tickers_of_securities,
    ),
)
