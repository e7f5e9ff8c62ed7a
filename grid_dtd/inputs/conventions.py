"""Each vendor's conventions: from the fields of a layout to those of our own tables."""

import pandas as pd

from grid_dtd.panel.tally import Tally

_GVKEY_DIGITS = 6
_STANDARD_FORMAT = {"indfmt": "INDL", "datafmt": "STD", "consol": "C"}


def capitals(column: "pd.Series[str]") -> "pd.Series[str]":
    return column.astype("str").str.upper()


def gvkeys(ids: "pd.Series[str]") -> "pd.Series[str]":
    return ids.astype("str").str.removesuffix(".0").str.zfill(_GVKEY_DIGITS).astype("category")


def permanent_numbers(ids: "pd.Series[str]") -> "pd.Series[int]":
    """PERMNO or PERMCO; 0 where there is none."""
    numbers = pd.to_numeric(pd.Series([*ids.cat.categories, None]), errors="coerce")
    return pd.Series(numbers.fillna(0).to_numpy("int64")[ids.cat.codes], ids.index)


def crsp(rows: pd.DataFrame) -> pd.DataFrame:
    if "price" in rows:
        rows = rows.assign(price=rows["price"].abs())  # a minus marks the mean of bid and ask
    if {"market_cap", "price", "shares"} <= set(rows):  # only here are their units known to agree
        rows = rows.fillna({"market_cap": rows["price"] * rows["shares"]})
    return rows.assign(**{n: permanent_numbers(rows[n]) for n in ("permno", "permco") if n in rows})


def compustat(rows: pd.DataFrame, in_dollars_only: bool, tally: Tally) -> pd.DataFrame:
    for field, standard in _STANDARD_FORMAT.items():
        if field in rows:
            other = rows[field].notna() & (capitals(rows[field]) != standard)
            tally.drop(f"statements: a Compustat row whose {field} is not {standard}", other)
            rows = rows[~other]
    if in_dollars_only and "currency" in rows:
        foreign = rows["currency"].notna() & (capitals(rows["currency"]) != "USD")
        reason = "statements: not in US dollars, as CRSP's prices are"
        tally.drop(reason, foreign, rows["firm_id"][foreign].unique())
        rows = rows[~foreign]
    return rows
