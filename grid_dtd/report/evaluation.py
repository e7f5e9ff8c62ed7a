"""The page of `grid-dtd evaluate`. It has no script: its charts are drawn here."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats
from grid_dtd.prediction.evaluation import Evaluation
from grid_dtd.prediction.sample import month_name
from grid_dtd.report.templating import TEMPLATES
from grid_dtd.storage.place import Place
from grid_dtd.version import __version__

_COLORS = ("#1f5fa8", "#c0392b", "#2a9d8f", "#e9a23b", "#8e6bbf", "#1c2530", "#d46aa8")
_MONTHS_BEFORE = np.arange(24, 0, -1)
_LISTED_MONTHS = (12, 6, 3, 1)
_LEAST_FIRMS, _MOST_LISTED, _MOST_POINTS = 3, 200, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 548, 10, 290


@dataclass(frozen=True)
class _Axes:
    x: Floats  # the ticks, whose ends are the axis's
    y: Floats

    def across(self, value: Any) -> Any:
        return _LEFT + (value - self.x[0]) / (self.x[-1] - self.x[0]) * (_RIGHT - _LEFT)

    def up(self, value: Any) -> Any:
        return _BOTTOM - (value - self.y[0]) / (self.y[-1] - self.y[0]) * (_BOTTOM - _TOP)

    def points(self, x: Any, y: Any) -> str:
        pairs = zip(self.across(np.asarray(x)), self.up(np.asarray(y)), strict=True)
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in pairs if math.isfinite(b))


def write_evaluation(evaluation: Evaluation, target: Place) -> None:
    at_risk, names = evaluation.sample.at_risk, list(evaluation.table.index)
    history, defaulters = at_risk.history, np.flatnonzero(at_risk.defaults)
    # For each result: its score of each defaulting firm, in each month before.
    wanted = np.broadcast_arrays(
        defaulters[:, None], at_risk.end[defaulters, None] - _MONTHS_BEFORE
    )
    paths = [
        pd.DataFrame(
            history.look_up(name, *(w.ravel() for w in wanted)).reshape(wanted[0].shape),
            columns=_MONTHS_BEFORE,
        )
        for name in history.values
    ]
    others = at_risk.rows[~at_risk.defaults[history.firm[at_risk.rows]]]
    usual = np.median(next(iter(history.values.values()))[others]) if others.size else np.nan
    listed = history.rows.firms.take(defaulters).reset_index(drop=True)[["firm_id", "name"]]
    listed = listed.fillna("").assign(
        month=list(map(month_name, at_risk.end[defaulters])),
        scores=paths[0][list(_LISTED_MONTHS)].to_numpy().tolist(),
    )[paths[0].notna().any(axis=1)]
    page = TEMPLATES.get_template("evaluation.html").render(
        evaluation=evaluation,
        until=month_name(at_risk.until),
        results=[
            {"name": name, "color": _COLORS[i % len(_COLORS)], **evaluation.table.loc[name]}
            for i, name in enumerate(names)
        ],
        curves=_curves(evaluation),
        paths=_paths(paths, usual),
        defaulters=listed.sort_values("month", ascending=False, kind="stable")[
            :_MOST_LISTED
        ].to_dict("records"),
        unlisted=max(len(listed) - _MOST_LISTED, 0),
        listed_months=_LISTED_MONTHS,
        summary=evaluation.sample.tally.to_json(),
        version=__version__,
    )
    target.write(page.encode())


def _curves(evaluation: Evaluation) -> dict[str, Any]:
    axes, lines = _Axes(*[np.arange(0, 101.0, 20)] * 2), []
    for curve in evaluation.curves.values():
        at = np.unique(np.linspace(0, curve.size - 1, _MOST_POINTS).astype(int))
        lines.append(
            axes.points([0, *100 * curve[at], 100], [0, *100 * (at + 1) / curve.size, 100])
        )
    return {"axes": axes, "lines": lines, "guide": axes.points([0, 100], [0, 100]), "band": ""}


def _paths(paths: list[pd.DataFrame], usual: float) -> dict[str, Any]:
    quartiles = [
        path.quantile([0.25, 0.5, 0.75]).loc[
            :, path.count() >= min(_LEAST_FIRMS, path.count().max())
        ]
        for path in paths
    ]
    low, high = (quartiles[0].iloc[row] for row in (0, 2))
    shown = np.concatenate([[0, usual], low, high, *(table.iloc[1] for table in quartiles)])
    axes = _Axes(
        np.arange(_MONTHS_BEFORE[0], -1.0, -3), _round_ticks(np.nanmin(shown), np.nanmax(shown))
    )
    return {
        "axes": axes,
        "lines": [axes.points(table.columns, table.iloc[1]) for table in quartiles],
        "guide": axes.points(axes.x[[0, -1]], [usual, usual]),
        "band": axes.points([*low.index, *high.index[::-1]], [*low, *high[::-1]]),
    }


def _round_ticks(low: float, high: float) -> Floats:
    rough = (high - low or 1) / 6
    power = 10 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough)
    first = math.floor(low / step)
    return step * np.arange(first, max(math.ceil(high / step), first + 1) + 1.0)
