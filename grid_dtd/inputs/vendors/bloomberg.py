"""Bloomberg's fields: from its spreadsheet builder, from its API, and in CRI's own flat table.

The unit is whatever the terminal was set to, so it is left alone.
"""

from grid_dtd.inputs.shapes.blocks import Blocks
from grid_dtd.inputs.shapes.wide import Wide
from grid_dtd.inputs.vendors import plain
from grid_dtd.inputs.vendors.layout import FIRST, Layout, own_name

_KEYS = {**plain.ANY_FIRM, **plain.DATE, **plain.CURRENCY}
_SHEET = {
    "total_assets": "BS_TOT_ASSET",
    "current_liabilities": "BS_CUR_LIAB",
    "short_term_debt": "BS_ST_BORROW",
    "long_term_debt": "BS_LT_BORROW",
    "total_liabilities": "BS_TOT_LIAB2",
}
_SHAPES = (Blocks(firms=r"(?i).+ (equity|corp|index)"), Wide())

LAYOUTS = (
    Layout(
        "Bloomberg market caps",
        "market",
        {**_KEYS, "market_cap": "CUR_MKT_CAP", **plain.TRAITS},
        ("firm_id", "date", "market_cap"),
        marks="CUR_MKT_CAP",
        shapes=_SHAPES,
        rank=FIRST,
        firm_name=own_name,
    ),
    Layout(
        "Bloomberg balance sheets",
        "statements",
        {**_KEYS, **plain.PERIOD, **_SHEET, "currency": "EQY_FUND_CRNCY, currency"},
        ("firm_id", "period_end | date", "total_assets", "total_liabilities"),
        marks=" | ".join(_SHEET.values()),
        shapes=_SHAPES,
        rank=FIRST,
        dates_period_end=True,
        firm_name=own_name,
    ),
    Layout(
        "rates table",
        "rates",
        {**plain.DATE, **plain.RATE},
        ("date", "rate"),
        marks="CUR_MKT_CAP",
        kin=r"(?i).+ (index|govt)|PX_LAST",
        rank=FIRST,
        unit=1e-2,
    ),
)
