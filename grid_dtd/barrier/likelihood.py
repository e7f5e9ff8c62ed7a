"""The likelihood of the market caps, given that the firm survived. docs/method.md has it.

ν enters a path of asset values only by its two ends. So the paths between each first and last root
are summed once, and ν is then found on those four sums.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from grid_dtd.barrier.passage import Passage
from grid_dtd.barrier.prices import Roots, Terms, implied_assets
from grid_dtd.kernels.days import Floats

_MOST_STEPS = 100
_LAST_STEP = 1e-7  # in standard errors of ν


@dataclass(frozen=True)
class Profile:
    """By trial (σ, ρ), with μ at its best. `loglik` is −inf where some day has no root."""

    sigma: Floats
    rho: Floats
    loglik: Floats
    mu: Floats
    mu_noise: Floats  # its standard error, were σ and ρ known
    roots: Roots
    steps: Floats  # the log density of each step, from each root to each, less its part in ν
    ends: Floats  # the weight of each first and last root


@dataclass(frozen=True)
class Likelihood:
    equity: Floats
    terms: Terms
    steps: Floats  # h
    given_survival: bool = True

    @cached_property
    def _rate_shocks(self) -> Floats | float:
        model, rate = self.terms.rate_model, self.terms.rate
        if model is None:
            return 0.0
        return (np.diff(rate) - model.kappa * (model.alpha - rate[:-1]) * self.steps) / model.eta

    def roots(self, sigma: Floats, rho: Floats) -> Roots:
        return implied_assets(self.equity, self.terms, sigma[:, None], rho[:, None])

    @np.errstate(all="ignore")  # an absent root is a NaN, and then a density of zero
    def at(self, sigma: Floats, rho: Floats) -> Profile:
        roots, h = self.roots(sigma, rho), self.steps[:, None, None]
        count = 2 if np.isfinite(roots.assets[..., 1]).any() else 1
        assets, slope = roots.assets[..., :count], roots.slope[..., :count]
        u = np.log(assets / self.terms.barrier.min())
        variance = sigma**2 * (1 - rho**2)
        explained = (rho * sigma)[:, None] * self._rate_shocks + np.zeros_like(self.steps)
        before, after, v = u[:, :-1, :, None], u[:, 1:, None, :], variance[:, None, None, None]
        steps = -np.log(2 * np.pi * v * h) / 2 - np.log(assets * np.abs(slope))[:, 1:, None, :]
        steps = steps - (after - before - explained[..., None, None]) ** 2 / (2 * v * h)
        if self.given_survival:  # between two days
            steps += np.log(-np.expm1(-2 * before * after / (sigma[:, None, None, None] ** 2 * h)))
        steps[np.isnan(steps)] = -np.inf
        start = np.nan_to_num(u[:, 0, :, None], nan=1.0)
        rise = np.nan_to_num(u[:, -1, None, :] - start) - explained.sum(axis=1)[:, None, None]
        ends = _Ends(
            _over_paths(steps),
            start if self.given_survival else np.full_like(start, 1e6),
            rise,
            sigma[:, None, None],
            variance[:, None, None],
            self.steps.sum(),
        )
        drift, loglik, bend, weights = ends.best()
        return Profile(
            sigma, rho, loglik, drift + sigma**2 / 2, 1 / np.sqrt(-bend), roots, steps, weights
        )


def _over_paths(steps: Floats) -> Floats:
    """The product of each trial's matrices, in logarithms, by pairs."""
    if steps.shape[-1] == 1:
        return steps.sum(axis=1)
    while (count := steps.shape[1]) > 1:
        first, second = steps[:, 0 : count - 1 : 2], steps[:, 1::2]
        joined = np.logaddexp(*(first[..., :, [k]] + second[..., [k], :] for k in range(2)))
        steps = np.concatenate([joined, steps[:, count // 2 * 2 :]], axis=1)
    return steps[:, 0]


@dataclass(frozen=True)
class _Ends:
    """By trial, first root and last root. Each one's log-likelihood is concave in ν."""

    paths: Floats
    start: Floats
    rise: Floats
    sigma: Floats
    variance: Floats
    years: float

    def _at(self, drift: Floats) -> tuple[Floats, Floats, Floats]:
        value, slope, bend = Passage(self.start, drift, self.sigma, self.years).tilt()
        excess = self.years * (1 / self.variance - 1 / self.sigma**2)  # that the rates explain
        value = self.paths + value + drift * (self.rise / self.variance - drift * excess / 2)
        value = np.where(np.isfinite(value), value, -np.inf)
        return value, slope + self.rise / self.variance - drift * excess, bend - excess

    def _climb(self, drift: Floats, is_each: bool) -> Floats:
        """Newton's steps: for each pair of ends, or for all at their present weights."""
        for _ in range(_MOST_STEPS):
            value, slope, bend = self._at(drift)
            if not is_each:
                slope, bend = (_weighted(value, slopes) for slopes in (slope, bend))
            step = np.nan_to_num(-slope / bend) * (np.isfinite(value) if is_each else 1)
            drift = drift + step
            if not np.any(np.abs(step) * np.sqrt(-bend) > _LAST_STEP):
                break
        return drift

    def best(self) -> tuple[Floats, Floats, Floats, Floats]:
        """ν, the log-likelihood, its second derivative, and the weights."""
        trials, drift = len(self.paths), self._climb(self.rise / self.years, is_each=True)
        if drift.shape[-1] > 1:
            best = self._at(drift)[0].reshape(trials, -1).argmax(axis=1)
            drift = self._climb(
                drift.reshape(trials, -1)[np.arange(trials), best, None, None], False
            )
        value, slope, bend = self._at(drift)
        total_bend = _weighted(value, bend + slope**2) - _weighted(value, slope) ** 2
        return (
            drift.ravel(),
            logsumexp(value, axis=(1, 2)),
            total_bend.ravel(),
            softmax(value, (1, 2)),
        )


def _weighted(logliks: Floats, values: Floats) -> Floats:
    weights = softmax(logliks, axis=(1, 2))
    return np.where(weights > 0, weights * values, 0).sum(axis=(1, 2), keepdims=True)


def likeliest_roots(profile: Profile) -> np.ndarray:
    """Of the first trial: each day's root, on the likeliest path to the likelier last one."""
    steps, ends = profile.steps[0], profile.ends[0]
    path = np.zeros(len(steps) + 1, int)
    if len(ends) > 1:
        path[-1] = ends.sum(axis=0).argmax()
        best, came_from = np.where(np.arange(2) == ends[:, path[-1]].argmax(), 0, -np.inf), []
        for step in steps:
            came_from.append((best[:, None] + step).argmax(axis=0))
            best = (best[:, None] + step).max(axis=0)
        for day in reversed(range(len(steps))):
            path[day] = came_from[day][path[day + 1]]
    return path
