"""A model applied to some rows, a table at a time."""

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.panel.dates import month_of
from grid_dtd.prediction.history import has_status, load_history
from grid_dtd.prediction.rows import Rows
from grid_dtd.prediction.training import Intensities
from grid_dtd.store.columns import days_of, firm_positions


class Forecaster:
    def __init__(self, intensities: Intensities, method: str | None, rows: Rows) -> None:
        self._intensities, self.rows = intensities, rows
        own, self._derived = rows.split(list(intensities.limits))
        self._ids = pd.Index(rows.firms["firm_id"])
        self._market = load_history(rows, self._derived) if self._derived else None
        self.needs = ["firm_id", "date", *{"status"}.intersection(rows.columns.names), *own]
        self.names = [f"pd_{month + 1}" for month in range(len(intensities.default))]
        self.remarks = []
        if method and rows.method and method != rows.method:
            self.remarks.append(
                f"The model was calibrated on the method '{method}', and {rows.label} is by "
                f"'{rows.method}'. Its probabilities do not carry over."
            )

    def extend(self, table: pa.Table) -> pa.Table:
        """With the covariates that it lacks, and the probabilities; null where there are none."""
        if (market := self._market) is not None:
            # A month's market caps are not all known until its end.
            month = month_of(days_of(table["date"])) - market.is_daily
            for name in self._derived:
                values = market.look_up(name, firm_positions(table, self._ids), month)
                table = table.append_column(name, pa.array(values, from_pandas=True))
        x = np.array([table[n].cast(pa.float64()).to_numpy() for n in self._intensities.limits])
        lacks = ~(np.isfinite(x).all(axis=0) & has_status(table, "ok"))
        probabilities = self._intensities.probabilities(np.where(lacks, 0.0, x))
        for name, values in zip(self.names, probabilities, strict=True):
            table = table.append_column(name, pa.array(values, mask=lacks))
        return table
