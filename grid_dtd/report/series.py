"""The numbers behind the charts, as compact JSON: one list a quantity, one entry a month."""

import math
from typing import Any

import pandas as pd

from grid_dtd.estimators.attribution import CAUSES, attribute_changes
from grid_dtd.panel.days import STATUS_NAMES
from grid_dtd.report.overview import QUANTILES, Overview, month_ends, months_of
from grid_dtd.store.result import Result

_DECIMALS = 3
_MONEY_DIGITS = 5


def _every_month(table: pd.DataFrame) -> pd.DataFrame:
    return table.reindex(range(table.index.min(), table.index.max() + 1))


def _listed(values: "pd.Series[float]", money: bool = False) -> list[float | None]:
    spelling = f".{_MONEY_DIGITS}g" if money else f".{_DECIMALS}f"
    rounded = (
        None if math.isnan(value) else float(format(value, spelling)) for value in values.tolist()
    )
    return [int(value) if value is not None and value.is_integer() else value for value in rounded]


def group_series(overview: Overview, sector_delta: pd.DataFrame) -> list[dict[str, Any]]:
    deltas = sector_delta.assign(month=months_of(sector_delta["date"]))
    cells = overview.cells.join(deltas.set_index(overview.cells.index.names)[["delta", "n_firms"]])
    groups = []
    for (economy, sector), months in cells.groupby(level=[0, 1]):
        months = _every_month(months.droplevel([0, 1]))
        statuses = (
            name for name in reversed(STATUS_NAMES) if name in months and months[name].any()
        )
        groups.append(
            {
                "economy": economy,
                "sector": sector,
                "start": int(months.index[0]),
                "quantiles": [_listed(months[q]) for q in QUANTILES],
                "delta": _listed(months["delta"]),
                "voters": _listed(months["n_firms"].astype(float)),
                "statuses": {name: _listed(months[name].fillna(0)) for name in statuses},
            }
        )
    return groups


def firm_series(result: Result, firms: pd.DataFrame) -> list[dict[str, Any]]:
    """`firms` is indexed by firm_id, and holds each one's name, economy and sector."""
    method, series = result.summary["settings"]["method"], []
    for rows in month_ends(result, firms.index):
        changes = attribute_changes(rows, method).set_index(["firm_id", "date"])
        rows = rows.join(changes[list(CAUSES)].add_prefix("by_"), on=["firm_id", "date"])
        for firm, months in rows.groupby("firm_id"):
            about = firms.loc[firm].dropna().to_dict()
            series.append({"id": firm, **about, **_firm_months(months.set_index("month"))})
    return sorted(series, key=lambda firm: firm["id"])


def _firm_months(months: pd.DataFrame) -> dict[str, Any]:
    counts = {"statuses": {name: int(n) for name, n in months["status"].value_counts().items()}}
    estimated = months.dropna(subset="dtd")
    if estimated.empty:
        return counts
    months = _every_month(estimated)
    return counts | {
        "start": int(months.index[0]),
        **{name: _listed(months[name]) for name in ("dtd", "dtd_se", "sigma", "delta")},
        **{
            name: _listed(months[name], money=True)
            for name in ("asset_value", "default_point", "market_cap")
        },
        "causes": {cause: _listed(months[f"by_{cause}"]) for cause in CAUSES},
    }
