"""Datastream's market values, in millions, and Worldscope's items, in thousands."""

from dataclasses import replace

import numpy as np
import pandas as pd

from grid_dtd.inputs.shapes.suffixed import Suffixed
from grid_dtd.inputs.shapes.wide import Wide
from grid_dtd.inputs.vendors.layout import Context, Layout
from grid_dtd.panel.dates import month_end, month_of

_SIGNS = (
    "U$=USD E=EUR £=GBP Y=JPY C$=CAD A$=AUD K$=HKD CH=CNY SF=CHF SK=SEK NK=NOK DK=DKK KW=KRW "
    "TW=TWD S$=SGD M$=MYR IR=INR RI=IDR TB=THB Z$=NZD R=ZAR C=BRL MP=MXN PZ=PLN"
)
_CURRENCIES = dict(pair.split("=") for pair in _SIGNS.split())


def _name_currencies(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    if "currency" not in rows:
        return rows
    return rows.assign(currency=rows["currency"].map(lambda sign: _CURRENCIES.get(sign, sign)))


def _worldscope(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    days = rows["period_end"].to_numpy(np.int64)
    if np.mean(month_end(month_of(days)) - days > 3) > 0.5:
        doubt = (
            "Worldscope items dated by the request and not by their period's end, which may look "
            "ahead; request them yearly, or raise statement_lag_months"
        )
        context.tally.suspect_once(doubt, context.label)
    return _name_currencies(rows, context)


_MARKET = Layout(
    "Datastream",
    "market",
    {"market_cap": "MVC, MV, MARKET VAL BY CO., MARKET VALUE"},
    ("firm_id", "date", "market_cap"),
    shapes=(Suffixed(" - "),),
    is_long=False,
    unit=1.0,
    convert=_name_currencies,
)
_WORLDSCOPE = replace(
    _MARKET,
    title="Worldscope",
    table="statements",
    columns={
        "total_assets": "WC02999, TOTAL ASSETS",
        "total_liabilities": "WC03351, TOTAL LIABILITIES",
        "current_liabilities": "WC03101, CURRENT LIABILITIES-TOTAL",
        "long_term_debt": "WC03251, LONG TERM DEBT",
        "short_term_debt": "WC03051, SHORT TERM DEBT & CURRENT PORT",
    },
    needs=("firm_id", "period_end", "total_assets", "total_liabilities"),
    unit=1e-3,
    convert=_worldscope,
)

LAYOUTS = (
    _MARKET,
    _WORLDSCOPE,
    # With bare headings, only a sheet that is named by its code shows where it is from.
    replace(_MARKET, columns={"market_cap": "MVC, MV"}, shapes=(Wide(),)),
    replace(
        _WORLDSCOPE,
        columns={field: _WORLDSCOPE.heading(field) for field in _WORLDSCOPE.columns},
        shapes=(Wide(),),
    ),
)
