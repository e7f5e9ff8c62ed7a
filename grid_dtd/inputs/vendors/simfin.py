"""SimFin's bulk files. Their money is in units, and stays so."""

from grid_dtd.inputs.shapes.wide import Wide
from grid_dtd.inputs.vendors.layout import FIRST, Layout
from grid_dtd.inputs.vendors.plain import SHEET

LAYOUTS = (
    Layout(
        "SimFin prices",
        "market",
        {"firm_id": "Ticker", "date": "Date", "price": "Close", "shares": "Shares Outstanding"},
        ("firm_id", "date", "price + shares"),
        marks="SimFinId | Close + Shares Outstanding",
        shapes=(Wide(),),
        rank=FIRST,
    ),
    Layout(
        "SimFin balance sheets",
        "statements",
        {
            **SHEET,
            "firm_id": "Ticker",
            "period_end": "Report Date",
            "available_date": "Publish Date",
            "shares": "Shares (Basic)",
            "currency": "Currency",
        },
        ("firm_id", "period_end", "total_assets", "total_liabilities"),
        marks="SimFinId | Report Date | Publish Date",
        rank=FIRST,
    ),
)
