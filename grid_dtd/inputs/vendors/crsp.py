"""CRSP's daily stock files."""

from dataclasses import replace

import pandas as pd

from grid_dtd.inputs.vendors.ccm import link_firms, permanent_numbers
from grid_dtd.inputs.vendors.layout import FIRST, SECOND, Context, Layout
from grid_dtd.inputs.vendors.plain import CAP_NEED


def _convert(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    if "price" in rows:
        rows = rows.assign(price=rows["price"].abs())  # a minus marks the mean of bid and ask
    if {"market_cap", "price", "shares"} <= set(rows):  # only here are their units known to agree
        rows = rows.fillna({"market_cap": rows["price"] * rows["shares"]})
    rows = rows.assign(**{n: permanent_numbers(rows[n]) for n in ("permno", "permco") if n in rows})
    rows = rows.assign(security=rows.get("permno", 0))
    if "firm_id" in rows:  # by the config
        return rows
    if context.links is not None:
        return link_firms(rows, context)
    number = "permco" if "permco" in rows else "permno"
    context.tally.note(
        f"With no link table, CRSP's firm_id is its {number.upper()}. The config can map another."
    )
    return rows.assign(firm_id=pd.Categorical(rows[number]).rename_categories(str))


_IDS = {
    "permno": "PERMNO",
    "permco": "PERMCO",
    "sic": "SICCD / HSICCD",
    "name": "COMNAM, IssuerNm",
}
_CIZ = Layout(
    "CRSP daily (CIZ)",
    "market",
    {**_IDS, "date": "DlyCalDt", "market_cap": "DlyCap", "price": "DlyPrc", "shares": "ShrOut"},
    ("permno | firm_id", "date", CAP_NEED),
    marks="PERMNO | DlyCalDt | DlyCap | DlyPrc",
    rank=FIRST,
    unit=1e-3,
    constants={"currency": "USD"},
    economy="US",
    convert=_convert,
    if_unlinked="CRSP and Compustat number firms differently: add the CCM link table.",
)
_LEGACY = replace(
    _CIZ,
    title="CRSP daily (legacy)",
    columns={**_IDS, "date": "date", "price": "PRC", "shares": "SHROUT"},
    needs=("permno | firm_id", "date", "price + shares"),
    marks="PERMNO | PRC | SHROUT",
)
_UNDER_LABELS = {
    "date": "Names Date, date",
    "price": "Price or Bid/Ask Average",
    "shares": "Shares Outstanding",
    "sic": "Standard Industrial Classification Code",
}

LAYOUTS = (
    _CIZ,
    _LEGACY,
    replace(_LEGACY, columns=_IDS | _UNDER_LABELS, marks=_UNDER_LABELS["price"], rank=SECOND),
)
