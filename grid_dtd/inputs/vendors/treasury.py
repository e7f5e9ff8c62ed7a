"""The US Treasury's daily par yield curve."""

from grid_dtd.inputs.vendors.layout import THIRD, Layout

LAYOUTS = (
    Layout(
        "US Treasury one-year yield",
        "rates",
        {"date": "Date", "rate": "1 Yr"},
        ("date", "rate"),
        marks="1 Yr",
        kin=r"[\d.]+ (Mo|Month|Yr)",
        rank=THIRD,
        unit=1e-2,
    ),
)
