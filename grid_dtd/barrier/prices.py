"""Equity, S = V − F·B·(1 − w·Q), and the asset values that give it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grid_dtd.barrier import collocation
from grid_dtd.barrier.passage import Passage
from grid_dtd.barrier.vasicek import RateModel, log_bond
from grid_dtd.kernels.days import Floats, Ints

# Q and ∂Q/∂x at some x = ln(V/K), each of a position in an array of trials by days.
Chance = Callable[[Floats, Ints], tuple[Floats, Floats]]

_MOST_STEPS = 200
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Terms:
    """Of each day's debt, which is above zero."""

    debt: Floats
    rate: Floats  # the short rate, if there is a `rate_model`
    maturity: Floats
    write_down: float
    share: float | None = None  # k; by default the one at which equity is worthless
    rate_model: RateModel | None = None

    @cached_property
    def riskless(self) -> Floats:
        """F·B."""
        if self.rate_model is None:
            return self.debt * np.exp(-self.rate * self.maturity)
        return self.debt * np.exp(log_bond(self.rate_model, self.rate, self.maturity[0]))

    @cached_property
    def barrier(self) -> Floats:
        return (
            (1 - self.write_down) * self.riskless if self.share is None else self.share * self.debt
        )

    def chance(self, sigma: Floats, rho: Floats) -> Chance:
        """Both have a row for each trial. At a constant rate, σ may differ by day."""
        if (model := self.rate_model) is None:
            given = np.broadcast_arrays(self.rate - sigma**2 / 2, sigma, self.maturity)
            flat = [array.ravel() for array in given]
            return lambda x, at: Passage(x, *(array[at] for array in flat)).chance()
        trials = zip(sigma.ravel(), rho.ravel(), strict=True)
        solved = [collocation.solve(model, self.rate, self.maturity[0], *trial) for trial in trials]
        reach = np.repeat([one[0] for one in solved], self.rate.size)
        series = np.concatenate([one[1] for one in solved])
        return lambda x, at: collocation.chance(x, reach[at], series[at])

    def equity(self, assets: Floats, at: Ints, chance: Chance) -> tuple[Floats, Floats, Floats]:
        """S, ∂S/∂V and Q."""
        day = at % self.debt.size
        q, slope = chance(np.log(assets / self.barrier[day]), at)
        at_stake = self.write_down * self.riskless[day]
        return assets - self.riskless[day] + at_stake * q, 1 + at_stake * slope / assets, q


@dataclass(frozen=True)
class Roots:
    """By trial, day and root, the upper first. NaN where there is none."""

    assets: Floats
    slope: Floats  # ∂S/∂V
    q: Floats


def implied_assets(equity: Floats, terms: Terms, sigma: Floats, rho: Floats) -> Roots:
    """Equity that is worth more than at the barrier has one root. Otherwise it has two, or none."""
    chance, trials = terms.chance(sigma, rho), len(sigma)
    wanted, barrier, top = (
        np.tile(v, trials) for v in (equity, terms.barrier, equity + terms.riskless)
    )
    has_one = wanted > barrier - np.tile((1 - terms.write_down) * terms.riskless, trials)
    found = np.full((3, wanted.size, 2), np.nan)

    def solve(root: int, at: Ints, low: Floats, high: Floats) -> None:
        """By Newton's steps from the end at which S is too high, within what they bracket.

        From there S is convex. So a step that turns back, or leaves before S has crossed its
        market value, shows that it never does.
        """
        sign, is_bracketed = 1 - 2 * root, has_one[at] | bool(root)
        assets = low if root else high
        for _ in range(_MOST_STEPS):
            value, slope, q = terms.equity(assets, at, chance)
            excess = sign * (value - wanted[at])
            low, high = np.where(excess < 0, assets, low), np.where(excess < 0, high, assets)
            is_bracketed = is_bracketed | (excess < 0)
            is_root = np.abs(excess) < _ROUNDING * top[at]
            is_root |= is_bracketed & (high - low < _ROUNDING * high)
            with np.errstate(divide="ignore", invalid="ignore"):
                following = assets - sign * excess / slope
            is_within = (low < following) & (following < high)
            is_root |= following == assets
            found[:, at[is_root], root] = assets[is_root], slope[is_root], q[is_root]
            goes_on = ~is_root & (is_within | is_bracketed)
            if not goes_on.any():
                return
            assets = np.where(is_within, following, (low + high) / 2)[goes_on]
            at, is_bracketed = at[goes_on], is_bracketed[goes_on]
            low, high = low[goes_on], high[goes_on]

    at = np.flatnonzero(top > barrier)
    solve(0, at, barrier[at], top[at])
    at = np.flatnonzero(~has_one & np.isfinite(found[0, :, 0]))
    solve(1, at, barrier[at], found[0, at, 0])
    return Roots(*found.reshape(3, trials, equity.size, 2))
