"""The ledger of some firms. In its tables, `firm` is a row of `firms`, and comes in order."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from grid_dtd.panel.keys import stable_order

_BY_FIRM = ("months", "statements", "last_rows", "market", "splits", "jumps")


@dataclass(frozen=True)
class Ledger:
    firms: pd.DataFrame  # as in Tables, with the prices' `currency` and their `last_day`
    months: pd.DataFrame  # month; the digest of its prices; stage one's sigma and delta; dtd
    statements: pd.DataFrame  # effective; digest; the market_cap near that day
    # The rest serves an update that reads no old prices.
    market: pd.DataFrame  # cleaned, as far back as an open month's fits reach
    last_rows: pd.DataFrame  # as they came, by share class
    splits: pd.DataFrame  # day, of those before the open months
    jumps: pd.DataFrame  # day; the number of settled `rows` that its step dominates
    facts: pd.DataFrame  # what the price files say of each firm_id
    unplaced: pd.DataFrame  # each firm_id that has prices, but no economy

    def tables(self) -> list[pd.DataFrame]:
        return [getattr(self, field.name) for field in fields(self)]

    @classmethod
    def joined(cls, ledgers: Sequence[Self]) -> Self:
        shifted, count = [], 0
        for ledger in ledgers:
            tables = {name: getattr(ledger, name) for name in _BY_FIRM}
            moved = {name: t.assign(firm=t["firm"] + count) for name, t in tables.items()}
            shifted.append(replace(ledger, **moved).tables())
            count += len(ledger.firms)
        return cls(*(pd.concat(parts, ignore_index=True) for parts in zip(*shifted, strict=True)))

    def of(self, ids: pd.Index) -> Self:
        """With just these firms, in their order. One that is new has a row of nulls in `firms`."""
        position = ids.get_indexer(self.firms["firm_id"]).astype(np.int32)

        def renumbered(table: pd.DataFrame) -> pd.DataFrame:
            firm = position[table["firm"].to_numpy()]
            order = stable_order(firm + 1)[np.count_nonzero(firm < 0) :]
            return table.assign(firm=firm).take(order).reset_index(drop=True)

        firms = self.firms.set_index("firm_id").reindex(ids).reset_index(names="firm_id")
        return replace(self, firms=firms, **{n: renumbered(getattr(self, n)) for n in _BY_FIRM})
