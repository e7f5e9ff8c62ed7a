"""`grid-dtd report`: choosing what the page holds, and writing it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from grid_dtd.estimators.measures import DOMINANT_JUMP
from grid_dtd.report.overview import RECENT_MONTHS, latest_falls, survey
from grid_dtd.report.series import firm_series, group_series
from grid_dtd.report.templating import TEMPLATES
from grid_dtd.settings import BARRIER_METHOD
from grid_dtd.storage.place import Place
from grid_dtd.store import schema
from grid_dtd.store.result import Result, reader_of

if TYPE_CHECKING:
    from grid_dtd.prediction.forecaster import Forecaster
    from grid_dtd.prediction.model import Model

MOST_FIRM_MONTHS = 130_000  # in the firm view, at about 90 bytes each

_LISTED = 10
_LISTED_FILES = 30
_NEAR_DEFAULT = 1.0  # a firm that left the data below this DTD is the first one shown


def write_report(result: Result, named: Sequence[str] = (), model: "Model | None" = None) -> Place:
    """`named` are firms that the firm view must hold, however large the result."""
    reader = reader_of(result)
    named = reader.known_ids(named)
    forecaster = None
    if model is not None:
        from grid_dtd.prediction.model import forecaster_of  # loads the readers of inputs

        forecaster = forecaster_of(model, result)
    overview, about = survey(result), reader.firms().set_index("firm_id")
    firms = overview.firms.join(about["name"].fillna(""))
    current, gone = firms[firms["is_current"]], firms[~firms["is_current"]].dropna(subset="dtd")
    lists = {
        "nearest": current.nsmallest(_LISTED, "dtd"),
        "falls": current[current["change"] < 0].nsmallest(_LISTED, "change"),
        "gone": gone.nsmallest(_LISTED, "dtd"),
    }
    today: list[str] = []
    if result.summary["settings"]["frequency"] == "daily":
        falls = latest_falls(result).nsmallest(_LISTED, "change")
        lists["today"], today = falls.join(about["name"].fillna("")), falls.index.tolist()
    held = _held(firms, [*named, *(firm for listed in lists.values() for firm in listed.index)])
    failed = lists["gone"].index[lists["gone"]["dtd"] < _NEAR_DEFAULT]
    page = TEMPLATES.get_template("report.html").render(
        summary=result.summary,
        version=result.summary["package_version"],
        lists={name: listed.reset_index().to_dict("records") for name, listed in lists.items()},
        recent_months=RECENT_MONTHS,
        dominant_jump=DOMINANT_JUMP,
        listed_files=_LISTED_FILES,
        held=len(held),
        named=named,
        has_barrier=result.summary["settings"]["method"] == BARRIER_METHOD,
        model=model and forecaster and _described(model, forecaster),
        data={
            "first": [*named, *today, *failed, *lists["nearest"].index][0],
            "groups": group_series(overview, result.sector_delta()),
            "firms": firm_series(result, about.loc[held], forecaster),
        },
    )
    target = reader.place / schema.REPORT
    target.write(page.encode())
    return target


def _described(model: "Model", forecaster: "Forecaster") -> dict[str, object]:
    terms, months = model.limits["term"].tolist(), len(forecaster.names)
    return model.summary | {"terms": terms, "months": months, "remarks": forecaster.remarks}


def _held(firms: pd.DataFrame, required: list[str]) -> pd.Index:
    """The required firms; then, while there is room, the lowest last DTDs and the largest."""
    by_dtd = firms["dtd"].rank(method="first", na_option="bottom")
    by_size = firms.groupby("economy")["market_cap"].rank(method="first", ascending=False)
    priority = pd.concat([by_dtd, by_size * firms["economy"].nunique()], axis=1).min(axis=1)
    priority[required] = 0
    ranked = firms.loc[priority.sort_values(kind="stable").index]
    return ranked.index[(ranked["rows"].cumsum() <= MOST_FIRM_MONTHS) | ranked.index.isin(required)]
