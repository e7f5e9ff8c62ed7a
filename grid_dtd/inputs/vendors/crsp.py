"""CRSP's daily stock files, and its delistings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from grid_dtd.inputs.fields import DEFAULT, DISTRESS, EVENTS, EXIT, Kind
from grid_dtd.inputs.vendors.ccm import link_firms, permanent_numbers
from grid_dtd.inputs.vendors.layout import FIRST, SECOND, Context, Layout
from grid_dtd.inputs.vendors.plain import CAP_NEED
from grid_dtd.inputs.vendors.plain_events import EVENT, name_events
from grid_dtd.text import TEXT

_BANKRUPT, _FIRST_DELISTING = 574, 200
_FOR_CAUSE = [*range(400, 491), 500, *range(520, 585)]
_CIZ_DELISTINGS = ["MER", "GEX", "GLI", "LOS", "GDR"]
_CIZ_CAUSES = "UNAV MVOT MTMK SHLD LP INSC INSF CORQ DERE OFFRE DELQ FARG EQRQ DEEX FING"


def _prices(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    if "price" in rows:
        rows = rows.assign(price=rows["price"].abs())  # a minus marks the mean of bid and ask
    if {"market_cap", "price", "shares"} <= set(rows):  # only here are their units known to agree
        rows = rows.fillna({"market_cap": rows["price"] * rows["shares"]})
    return _with_firms(rows, context, "market")


def _with_firms(rows: pd.DataFrame, context: Context, table: str) -> pd.DataFrame:
    rows = rows.assign(**{n: permanent_numbers(rows[n]) for n in ("permno", "permco") if n in rows})
    rows = rows.assign(security=rows.get("permno", 0))
    if "firm_id" in rows:  # by the config
        return rows
    if context.securities:
        unknown = "PERMNO " + rows["permno"].astype(str)
        return rows.assign(firm_id=rows["permno"].map(context.securities).fillna(unknown))
    if context.links is not None:
        return link_firms(rows, context, table)
    number = "permco" if "permco" in rows else "permno"
    context.tally.note(
        f"With no link table, CRSP's firm_id is its {number.upper()}. The config can map another."
    )
    return rows.assign(firm_id=pd.Categorical(rows[number]).rename_categories(str))


def _delistings(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    rows = rows[rows["code"] >= _FIRST_DELISTING]
    causes = [rows["code"] == _BANKRUPT, rows["code"].isin(_FOR_CAUSE)]
    events = rows.assign(event=np.select(causes, [DEFAULT, DISTRESS], EXIT))
    return _with_firms(events, context, EVENTS)


def _ciz_delistings(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    action, reason = (rows[name].astype(TEXT).str.upper() for name in ("action", "reason"))
    is_dropped = action.isin(["GDR"])
    causes = [
        is_dropped & reason.isin(["BKPY"]),
        action.isin(["GLI"]) | (is_dropped & reason.isin(_CIZ_CAUSES.split())),
    ]
    events = rows.assign(event=np.select(causes, [DEFAULT, DISTRESS], EXIT))
    return _with_firms(events[action.isin(_CIZ_DELISTINGS)], context, EVENTS)


def _own_list(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    return _with_firms(name_events(rows, context), context, EVENTS)


_NUMBERS = {"permno": "PERMNO", "permco": "PERMCO"}
_IDS = {
    **_NUMBERS,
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
    convert=_prices,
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

_DELISTINGS = Layout(
    "CRSP delistings (legacy)",
    EVENTS,
    {**_NUMBERS, "date": "DLSTDT, date", "code": "DLSTCD"},
    ("permno | firm_id", "date", "code"),
    marks="DLSTCD",
    rank=FIRST,
    kinds={"code": Kind.NUMBER},
    convert=_delistings,
    note="CRSP dates a delisting, not a filing, and its code for bankruptcy misses the firms that "
    "were dropped earlier for a low price. --broad counts those too.",
    if_unlinked="Give the CCM link table as a further --events file.",
)
_LIST = replace(
    _DELISTINGS,
    title="events by PERMNO",
    columns={**_NUMBERS, **EVENT},
    needs=("permno", "date", "event"),
    marks="PERMNO",
    convert=_own_list,
    note="",
)
LAYOUTS = (
    _CIZ,
    _LEGACY,
    replace(_LEGACY, columns=_IDS | _UNDER_LABELS, marks=_UNDER_LABELS["price"], rank=SECOND),
    _DELISTINGS,
    replace(
        _DELISTINGS,
        title="CRSP delistings (CIZ)",
        columns={
            **_NUMBERS,
            "date": "DelistingDt",
            "action": "DelActionType",
            "reason": "DelReasonType",
        },
        needs=("permno | firm_id", "date", "action", "reason"),
        marks="DelActionType | DelistingDt",
        convert=_ciz_delistings,
    ),
    _LIST,
    replace(_LIST, title="list of defaults by PERMNO", needs=("permno", "date"), rank=SECOND),
)
