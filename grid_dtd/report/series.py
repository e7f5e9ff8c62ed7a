"""The numbers behind the charts, as compact JSON: one list a quantity, one entry a month."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from grid_dtd.estimators.attribution import CAUSES, attribute_changes
from grid_dtd.estimators.methods import distance_of
from grid_dtd.panel.days import STATUS_NAMES
from grid_dtd.panel.sector_delta import FEW_VOTERS
from grid_dtd.report.doubts import doubts_of
from grid_dtd.report.overview import Overview, month_ends, months_of
from grid_dtd.settings import BARRIER_METHOD
from grid_dtd.store.aggregation import PERCENTILES
from grid_dtd.store.result import Result

if TYPE_CHECKING:
    from grid_dtd.prediction.forecaster import Forecaster

_DECIMALS = 3
_MONEY_DIGITS, _PERCENT_DIGITS = 5, 3


def _every_month(table: pd.DataFrame) -> pd.DataFrame:
    return table.reindex(range(table.index.min(), table.index.max() + 1))


def _listed(
    values: "pd.Series[float] | np.ndarray", digits: int | None = None
) -> list[float | None]:
    spelling = f".{digits}g" if digits else f".{_DECIMALS}f"
    rounded = (
        None if math.isnan(value) else float(format(value, spelling)) for value in values.tolist()
    )
    return [int(value) if value is not None and value.is_integer() else value for value in rounded]


def group_series(overview: Overview, sector_delta: pd.DataFrame) -> list[dict[str, Any]]:
    sectors = sector_delta[sector_delta["group"].isna()]
    deltas = sectors.assign(month=months_of(sectors["date"]))
    cells = overview.cells.join(
        deltas.set_index(overview.cells.index.names)[["delta", "delta_se", "n_firms"]]
    )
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
                "quantiles": [_listed(months[q]) for q in PERCENTILES],
                "delta": _listed(months["delta"]),
                "delta_se": _listed(months["delta_se"]),
                "voters": _listed(months["n_firms"].astype(float)),
                "statuses": {name: _listed(months[name].fillna(0)) for name in statuses},
            }
        )
    return groups


def firm_series(
    result: Result, firms: pd.DataFrame, forecaster: "Forecaster | None"
) -> list[dict[str, Any]]:
    """`firms` is indexed by firm_id, and holds each one's name, economy and sector."""
    settings, traits, series = result.summary["settings"], firms.to_dict("index"), []
    for rows in month_ends(result, firms.index, extend=forecaster.extend if forecaster else None):
        changes = attribute_changes(rows, distance_of(settings)).set_index(["firm_id", "date"])
        rows = rows.join(changes[list(CAUSES)].add_prefix("by_"), on=["firm_id", "date"])
        rows["few_voters"] = _has_few_voters(rows, firms, result.sector_delta())
        rows["dtd_se_total"] = rows["dtd_se_total"].fillna(rows["dtd_se"])  # format 1 has none
        rows["barrier"] = rows["asset_value"] * np.exp(-rows["dtd"] * rows["sigma"])
        for firm, months in rows.set_index("month").groupby("firm_id"):
            about = {name: value for name, value in traits[firm].items() if pd.notna(value)}
            forecasts = _forecasts(months, forecaster.names) if forecaster else {}
            series.append({"id": firm, **about, **_firm_months(months, settings), **forecasts})
    return sorted(series, key=lambda firm: firm["id"])


def _forecasts(months: pd.DataFrame, names: list[str]) -> dict[str, Any]:
    """The longest horizon's probability in each month, and the last term structure."""
    percent = 100 * months.dropna(subset="dtd")[names]
    known = percent.dropna()
    if known.empty:
        return {}
    return {
        "pd_percent": _listed(_every_month(percent)[names[-1]], _PERCENT_DIGITS),
        "term_percent": _listed(known.iloc[-1], _PERCENT_DIGITS),
        "term_from": int(known.index[-1]),
    }


def _has_few_voters(rows: pd.DataFrame, firms: pd.DataFrame, pools: pd.DataFrame) -> np.ndarray:
    """For each row, by the last month in which its pool had a vote."""
    cell = ["economy", "sector", "group"]
    pools = pools.fillna({"group": ""}).assign(month=months_of(pools["date"]))
    pools["voters"] = (
        pools["n_firms"].where(pools["n_firms"] > 0).groupby([pools[c] for c in cell]).ffill()
    )
    wanted = rows[["firm_id", "month"]].join(firms[cell].fillna({"group": ""}), on="firm_id")
    voters = wanted.merge(
        pools.astype(wanted.dtypes[cell].to_dict()), how="left", on=[*cell, "month"]
    )["voters"]
    return ~(voters.to_numpy() >= FEW_VOTERS) & (rows["delta_source"] != "given").to_numpy()


def _firm_months(months: pd.DataFrame, settings: dict[str, Any]) -> dict[str, Any]:
    counts: dict[str, Any] = {"statuses": dict(Counter(months["status"].tolist()).most_common())}
    estimated = months[~np.isnan(months["dtd"].to_numpy())]
    if estimated.empty:
        return counts
    month = estimated.index.to_numpy()

    def listed(name: str, digits: int | None = None) -> list[float | None]:
        values = np.full(month[-1] - month[0] + 1, np.nan)
        values[month - month[0]] = estimated[name].to_numpy()
        return _listed(values, digits)

    if settings["method"] == BARRIER_METHOD:
        counts["barrier"] = listed("barrier", _MONEY_DIGITS)
    return counts | {
        "doubts": doubts_of(estimated, settings),
        "start": int(month[0]),
        **{name: listed(name) for name in ("dtd", "dtd_se_total", "sigma", "delta", "delta_se")},
        **{
            name: listed(name, _MONEY_DIGITS)
            for name in ("asset_value", "default_point", "market_cap")
        },
        "causes": {cause: listed(f"by_{cause}") for cause in CAUSES},
    }
