"""The saved model: JSON, with a version. Every released version goes on opening."""

import json
import re
from typing import Any

import numpy as np

from grid_dtd.errors import InputError
from grid_dtd.prediction.backtest import Backtest
from grid_dtd.prediction.statistics.intensity import Regression
from grid_dtd.prediction.training import Intensities
from grid_dtd.storage.place import Place
from grid_dtd.store.result import refuse_later_format
from grid_dtd.version import __version__

FORMAT_VERSION = 1
_KIND = "grid_dtd forward-intensity model"
_LIST_OF_NUMBERS = re.compile(r"\[\n[\s\d.,e+\-nul]*\]")


def write(
    place: Place, intensities: Intensities, summary: dict[str, Any], tested: Backtest | None
) -> None:
    content = {
        "kind": _KIND,
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "summary": summary,
        "limits": intensities.limits,
        "default": list(map(_saved, intensities.default)),
        "exit": list(map(_saved, intensities.exit)),
        "backtest": tested and tested.to_json(),
    }
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    on_one_line = _LIST_OF_NUMBERS.sub(lambda found: json.dumps(json.loads(found[0])), text)
    place.write(f"{on_one_line}\n".encode())


def read(place: Place) -> tuple[Intensities, dict[str, Any], Backtest | None]:
    try:
        content = json.loads(place.read())
        if content["kind"] != _KIND:
            raise ValueError
        refuse_later_format(place, content, FORMAT_VERSION)
        limits = {
            term: (float(low), float(high)) for term, (low, high) in content["limits"].items()
        }
        default, other = (list(map(_opened, content[part])) for part in ("default", "exit"))
        sizes = {fit.estimate.size for fit in (*default, *other)}
        if len(default) != len(other) or sizes != {len(limits) + 1}:
            raise ValueError
        tested = content["backtest"] and Backtest.from_json(content["backtest"])
        return Intensities(limits, default, other), content["summary"], tested
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{place}: no such model.") from None
    except (ValueError, KeyError, TypeError, IsADirectoryError):
        raise InputError(f"{place} is not a model that calibrate wrote, or is damaged.") from None


def _saved(fit: Regression) -> dict[str, Any]:
    """JSON has no NaN, and no infinity for the logarithm of an intensity of zero."""
    estimate, se = (np.where(np.isfinite(v), v, None).tolist() for v in (fit.estimate, fit.se))  # type: ignore[call-overload]
    return {"estimate": estimate, "se": se, "rows": fit.rows, "events": fit.events}


def _opened(saved: dict[str, Any]) -> Regression:
    estimate, se = (np.array(saved[name], float) for name in ("estimate", "se"))
    if saved["events"] == 0:
        estimate[0] = -np.inf
    if np.isnan(estimate).any():
        raise ValueError
    return Regression(estimate, se, saved["rows"], saved["events"])
