"""The settings of the method. docs/settings.md describes each."""

import difflib
import math
import numbers
import os
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any, Self

from grid_dtd.errors import InputError

BARRIER_METHOD = "longstaff-schwartz"
METHODS = ("cri", "mle", "iterative", "two-equation", "naive", "proxy", BARRIER_METHOD)
FREQUENCIES = ("monthly", "daily")
WRITE_DOWN = 0.1
HORIZON, WINSORIZE = 12, 0.001  # of a prediction, unless it is given others

_CHOICES = {
    "method": METHODS,
    "frequency": FREQUENCIES,
    "default_point": ("kmv", "vassalou", "duffie", "crosbie", "total"),
    "calendar": ("observed", "weekdays"),
}
_RANGES: dict[str, tuple[type, float, float]] = {
    "delta": (float, 0, 1),
    "write_down": (float, 0, 0.99),
    "skip_jumps": (float, 0, 1000),
    "min_voters": (int, 1, 1_000_000),
    "days_per_year": (float, 1, 366),
    "max_repeats": (int, 0, 100_000),
    "statement_lag_months": (int, 0, 120),
    "statement_life_days": (int, 1, 100_000),
    "rate_life_days": (int, 0, 100_000),
    "stage1_months": (int, 1, 1200),
    "stage1_min_obs": (int, 3, 100_000),
    "delta_band": (float, 0, 1),
    "default_delta": (float, 0, 1),
    "window_days": (int, 3, 100_000),
    "min_obs": (int, 3, 100_000),
}


def refuse_unknown(names: Collection[str], known: Collection[str], kind: str) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name), known, n=1)
            hint = f"Did you mean '{close[0]}'?" if close else f"Known: {', '.join(known)}."
            raise InputError(f"Unknown {kind} '{name}'. {hint}")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How DTD is estimated. The defaults are CRI's two-stage method, monthly."""

    method: str = "cri"
    frequency: str = "monthly"
    delta: float | None = None
    default_point: str = "kmv"
    calendar: str = "observed"
    days_per_year: float = 250.0
    max_repeats: int = 2
    statement_lag_months: int = 3
    statement_life_days: int = 550
    rate_life_days: int = 45
    stage1_months: int = 24
    stage1_min_obs: int = 250
    delta_band: float = 0.05
    default_delta: float = 0.5
    window_days: int = 250
    min_obs: int = 50
    check_units: bool = True
    skip_jumps: float | None = None
    delta_from: str | None = None
    delta_group: str | None = None
    min_voters: int = 10
    covariates: bool = False
    write_down: float = WRITE_DOWN

    def __new__(cls, **values: Any) -> Self:
        refuse_unknown(values, [field.name for field in fields(cls)], "setting")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                self._refuse(name, f"one of {', '.join(choices)}")
        for name, (kind, low, high) in _RANGES.items():
            if name not in ("delta", "skip_jumps") or getattr(self, name) is not None:
                self._check_number(name, kind, low, high)
        for name in ("check_units", "covariates"):
            if not isinstance(getattr(self, name), bool):
                self._refuse(name, "true or false")
        if self.min_obs > self.window_days:
            self._refuse("min_obs", f"at most window_days ({self.window_days})")
        if self.runs_stage_one and self.stage1_min_obs > 31 * self.stage1_months:
            self._refuse("stage1_min_obs", f"within reach of stage1_months ({self.stage1_months})")
        self._check_delta()
        if self.method == "cri" and self.default_point != "kmv":
            self._refuse("default_point", "left out: method 'cri' has its own, with δ")
        if self.method != BARRIER_METHOD and self.write_down != WRITE_DOWN:
            self._refuse("write_down", f"left out: method '{self.method}' has no barrier")
        if self.method == "proxy" and self.default_point not in ("kmv", "total"):
            self._refuse("default_point", "left out: method 'proxy' uses total liabilities")

    @property
    def runs_stage_one(self) -> bool:
        return self.method == "cri" and self.delta is None and self.delta_from is None

    def _check_delta(self) -> None:
        if isinstance(self.delta_from, os.PathLike):
            object.__setattr__(self, "delta_from", os.fspath(self.delta_from))
        for name, what in (
            ("delta_from", "a result's folder or a file"),
            ("delta_group", "a column"),
        ):
            if not isinstance(value := getattr(self, name), str | None) or value == "":
                self._refuse(name, f"the name of {what}")
            if value is not None and self.delta is not None:
                self._refuse(name, "left out, since `delta` fixes δ")
        for name in ("delta", "delta_from", "delta_group"):
            if self.method != "cri" and getattr(self, name) is not None:
                self._refuse(name, f"left out: method '{self.method}' has no δ")

    def _check_number(self, name: str, kind: type, low: float, high: float) -> None:
        value = getattr(self, name)
        accepted = numbers.Integral if kind is int else numbers.Real
        is_number = isinstance(value, accepted) and not isinstance(value, bool)
        if not (is_number and math.isfinite(value) and low <= value <= high):
            self._refuse(name, f"a {'whole ' if kind is int else ''}number from {low} to {high}")
        object.__setattr__(self, name, kind(value))  # so that 1 and 1.0 are one fingerprint

    def _refuse(self, name: str, expected: str) -> None:
        raise InputError(f"Setting '{name}' is {getattr(self, name)!r}, but must be {expected}.")
