"""Writing a simulation as vendors deliver data: in date order, a bounded file at a time."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.panel.dates import as_dates
from grid_dtd.simulation.economies import rates_table, simulate_economies
from grid_dtd.simulation.firms import Firms
from grid_dtd.storage.place import Place
from grid_dtd.store.schema import write_parquet

TRUTH = "truth.parquet"

_FILE_ROWS = 1_000_000
_MOST_YEARS = 200
_DATES = ("date", "period_end", "available_date")
_OWN_FILE = re.compile(
    r"((market|statements)/part-\d+|rates|firms|events|truth)\.parquet|(.*/)?\..*"
)


class _Folder:
    """A table that is written out whenever it has a file's worth of rows."""

    def __init__(self, place: Place, ids: Any) -> None:
        self._place, self._ids = place, ids
        self._chunks: list[dict[str, Any]] = []
        self._files = self._written = self.rows = 0

    def add(self, chunk: dict[str, Any]) -> None:
        self._chunks.append(chunk)
        self.rows += len(chunk["firm_id"])
        if self.rows - self._written >= _FILE_ROWS:
            self.flush()

    def flush(self) -> None:
        if self.rows == self._written:
            return
        columns = {
            name: np.concatenate([c[name] for c in self._chunks]) for name in self._chunks[0]
        }
        columns |= {name: as_dates(columns[name]) for name in _DATES if name in columns}
        frame = pd.DataFrame({**columns, "firm_id": self._ids.take(columns["firm_id"])})
        _write(self._place / f"part-{self._files:05}.parquet", frame)
        self._chunks, self._files, self._written = [], self._files + 1, self.rows


def _write(place: Place, frame: pd.DataFrame) -> None:
    write_parquet(
        place, frame.astype({n: pd.ArrowDtype(pa.date32()) for n in _DATES if n in frame})
    )


def write_simulation(out: Place, firms: int, years: int, seed: int) -> int:
    """Returns the number of market rows. An earlier simulation in the folder is replaced."""
    if years > _MOST_YEARS:
        raise InputError(f"--years is {years}, but must be at most {_MOST_YEARS}.")
    earlier = out.files() if (out / TRUTH).exists() else {}
    is_free = not out.names() or (earlier and all(map(_OWN_FILE.fullmatch, earlier)))
    if (out.info() or {}).get("type") == "file" or not is_free:
        raise InputError(f"{out} is neither empty nor just a simulation. Choose another --out.")
    for name in earlier.keys() - {TRUTH}:
        (out / name).remove()

    rng = np.random.default_rng(seed)
    economies = simulate_economies(years, rng)
    population = Firms(firms, economies, rng)
    _write(out / TRUTH, population.truth())  # marks the folder as ours, should this be interrupted
    market, statements = (_Folder(out / name, population.ids) for name in ("market", "statements"))
    for row, today in enumerate(economies.days):
        for released in population.report(today):
            statements.add(released)
        market.add(population.trade(row))
    market.flush()
    statements.flush()
    _write(out / TRUTH, population.truth())
    _write(out / "firms.parquet", population.table())
    _write(out / "events.parquet", population.events())
    _write(out / "rates.parquet", rates_table(economies))  # last: without it, no run will start
    return market.rows
