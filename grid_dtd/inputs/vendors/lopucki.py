"""The Florida-UCLA-LoPucki Bankruptcy Research Database, whose firms go by Compustat's gvkey."""

import pandas as pd

from grid_dtd.inputs.fields import DEFAULT, EVENTS
from grid_dtd.inputs.vendors.layout import FIRST, Context, Layout


def _filings(rows: pd.DataFrame, _context: Context) -> pd.DataFrame:
    return rows.assign(event=DEFAULT)


LAYOUTS = (
    Layout(
        "LoPucki's bankruptcies",
        EVENTS,
        {"firm_id": "GvkeyBefore", "date": "DateFiled", "chapter": "Chapter"},
        ("firm_id", "date"),
        marks="GvkeyBefore",
        rank=FIRST,
        padded={"gvkeybefore": 6},
        keep={"chapter": ("7", "11")},
        convert=_filings,
        note="LoPucki's database holds only large firms, and ends in 2022. "
        "A smaller firm's bankruptcy counts as an exit.",
    ),
)
