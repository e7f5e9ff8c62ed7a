"""The highest of the likelihood's peaks, folds and bounds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from grid_dtd.barrier.likelihood import Likelihood, Profile
from grid_dtd.kernels.barrier import GRID_POINTS
from grid_dtd.kernels.days import Floats
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA

_LEAST_VASICEK_SIGMA = 0.005  # below it the collocation is not accurate
_HIGHEST_RHO = 0.99
_NEARING_A_FOLD = 1 - np.geomspace(0.1, 1e-6, 16)  # the last is the fold's candidate
_MOST_STEPS, _LAST_STEP, _LONGEST_STEP = 30, 1e-4, 0.3
# Differences in (ln σ, ρ): the point, then either side in each, and two corners.
_WIDTHS = np.array([1e-4, 2e-3])
_STENCIL = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]]) * _WIDTHS


@dataclass(frozen=True)
class Candidate:
    status: str
    sigma: float
    rho: float
    loglik: float


def search(likelihood: Likelihood) -> Candidate | None:
    """None if no σ gives every day a root."""
    least = MIN_SIGMA if likelihood.terms.rate_model is None else _LEAST_VASICEK_SIGMA
    grid = np.geomspace(least, MAX_SIGMA, GRID_POINTS)
    found = [one for one in _candidates(likelihood, grid) if np.isfinite(one.loglik)]
    return max(found, key=lambda candidate: candidate.loglik, default=None)


def _heights(likelihood: Likelihood, sigma: Floats) -> Floats:
    return likelihood.at(sigma, np.zeros(sigma.size)).loglik


def _candidates(likelihood: Likelihood, grid: Floats) -> Iterator[Candidate]:
    scan = likelihood.at(grid, np.zeros(grid.size))
    sigma, heights = grid, scan.loglik
    for end in (0, -1):
        yield Candidate("bound", grid[end], 0.0, heights[end])
    has_roots = np.isfinite(scan.roots.assets[..., 0].sum(axis=1))
    for i in np.flatnonzero(has_roots[:-1] & ~has_roots[1:]):
        near = _fold(likelihood, grid[i], grid[i + 1]) * _NEARING_A_FOLD  # a peak may be just short
        sigma, heights = np.append(sigma, near), np.append(heights, _heights(likelihood, near))
        yield Candidate("fold", near[-1], 0.0, heights[-1])
    heights, sigma = heights[np.argsort(sigma)], np.sort(sigma)
    sides = np.array([heights[:-2], heights[2:]])
    for i in 1 + np.flatnonzero(((heights[1:-1] >= sides) & np.isfinite(sides)).all(axis=0)):
        if likelihood.terms.rate_model is not None:
            yield from _climb(likelihood, sigma[i])
            continue
        peak = minimize_scalar(
            lambda u: -_heights(likelihood, np.exp([u]))[0],
            bounds=np.log(sigma[[i - 1, i + 1]]),
            options={"xatol": 1e-8},
        )
        yield Candidate("ok", float(np.exp(peak.x)), 0.0, -peak.fun)


def _fold(likelihood: Likelihood, low: float, high: float) -> float:
    """The σ at which a day's two roots merge. The likelihood is infinite there."""
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        has_roots = np.isfinite(
            likelihood.roots(np.array([middle]), np.zeros(1)).assets[..., 0]
        ).all()
        low, high = (middle, high) if has_roots else (low, middle)
    return low


def around(likelihood: Likelihood, sigma: float, rho: float) -> Profile:
    """At the points from which `slopes` and `curvature` are worked out. The first is this one."""
    stencil = _STENCIL[: 3 if likelihood.terms.rate_model is None else None]
    return likelihood.at(sigma * np.exp(stencil[:, 0]), rho + stencil[:, 1])


def slopes(values: Floats) -> Floats:
    """In ln σ, and in ρ if there is one."""
    rises = values[1:5:2] - values[2:5:2]
    return rises / (2 * _WIDTHS[: rises.size])


def curvature(values: Floats) -> Floats:
    bends = values[1::2] + values[2::2] - 2 * values[0]
    if bends.size == 1:
        return np.diag(bends / _WIDTHS[0] ** 2)
    cross = (bends[2] - bends[0] - bends[1]) / 2
    return np.array([[bends[0], cross], [cross, bends[1]]]) / np.outer(_WIDTHS, _WIDTHS)


def _climb(likelihood: Likelihood, sigma: float) -> Iterator[Candidate]:
    """Newton's steps in (ln σ, ρ), halved until they rise. One that runs into a fold is no peak."""
    point, step, height = np.array([np.log(sigma), 0.0]), np.zeros(2), -np.inf
    for _ in range(_MOST_STEPS):
        trial = point + step
        heights = around(likelihood, np.exp(trial[0]), trial[1]).loglik
        if not (np.isfinite(heights).all() and heights[0] > height):
            step = step / 2
        else:
            point, height = trial, heights[0]
            slope, bend = slopes(heights), curvature(heights)
            free = slice(1 if abs(point[1]) >= _HIGHEST_RHO and slope[1] * point[1] > 0 else 2)
            sizes, axes = np.linalg.eigh(-bend[free, free])
            step = np.zeros(2)
            step[free] = axes @ (slope[free] @ axes / np.abs(sizes))
            step *= min(1, _LONGEST_STEP / max(np.abs(step).max(), _LAST_STEP))
            step[1] = np.clip(point[1] + step[1], -_HIGHEST_RHO, _HIGHEST_RHO) - point[1]
            if np.abs(step).max() < _LAST_STEP and sizes[0] > 0:
                yield Candidate("ok", float(np.exp(point[0] + step[0])), point[1] + step[1], height)
                return
        if np.abs(step).max() < _LAST_STEP / 100:
            return
