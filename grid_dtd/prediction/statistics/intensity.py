"""The forward intensities of Duan, Sun and Wang (2012): one month's fit, and the term structure.

In a month, an event of intensity exp(b·x) comes with probability 1 − exp(−m), m = exp(b·x) / 12.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from grid_dtd.kernels.days import Floats, Ints

LEAST_EVENTS = 5

_LOG_MONTH = math.log(1 / 12)
_BLOCK = 2**15  # rows at a time, which then stay in the CPU's cache
_MOST_STEPS = 60
_LAST_STEP = 1e-7  # in standardized coefficients. Taken, it leaves an error of its square
_NOISE = 1e-12  # of the log-likelihood
_HIGHEST_LOG = 500.0


@dataclass(frozen=True)
class Design:
    """Rows in an order such that each fit takes the first few, of which the last are its events."""

    x: Floats  # a row for each covariate, less its `centre` and over its `scale`
    centre: Floats
    scale: Floats
    firm: Ints
    at_risk: Ints  # this and the next two by month, from the first
    defaults: Ints
    exits: Ints


@dataclass(frozen=True)
class Regression:
    estimate: Floats  # the constant first
    se: Floats
    rows: int
    events: int


def fit_month(design: Design, month: int) -> tuple[Regression, Regression] | None:
    """Default and exit, or None if either fails."""
    rows, defaults, exits = (
        int(counts[month - 1]) for counts in (design.at_risk, design.defaults, design.exits)
    )
    default, other = _regress(design, rows, defaults), _regress(design, rows - defaults, exits)
    return None if default is None or other is None else (default, other)


def _regress(design: Design, rows: int, events: int) -> Regression | None:
    """With few events the intensity is a constant, and with none it is zero."""
    size = len(design.x) + 1
    estimate, se = np.zeros(size), np.full(size, np.nan)
    if events == 0:
        return Regression(np.append(-np.inf, estimate[1:]), se, rows, events)
    used = size if events >= LEAST_EVENTS else 1
    x = design.x[: used - 1, :rows]
    if events == rows or (peak := _climb(x, events)) is None:
        return None
    scores = np.zeros((used, design.firm.max() + 1))
    for span, terms, _, slope, _ in _blocks(x, events, peak):
        for total, term in zip(scores, terms, strict=True):
            total += np.bincount(design.firm[span], term * slope, total.size)
    to_units = np.diag(np.append(1, 1 / design.scale))
    to_units[0, 1:] = -design.centre / design.scale
    to_units = to_units[:used, :used]
    influence = to_units @ np.linalg.solve(_derivatives(x, events, peak)[2], scores)
    estimate[:used], se[:used] = to_units @ peak, np.linalg.norm(influence, axis=1)
    return Regression(estimate, se, rows, events)


def _climb(x: Floats, events: int) -> Floats | None:
    """Newton's method with halving. Where a covariate separates the events, it never settles."""
    point, step = np.zeros((2, len(x) + 1))
    point[0], height = math.log(-math.log1p(-events / x.shape[1])) - _LOG_MONTH, -math.inf
    for _ in range(_MOST_STEPS):
        loglik, gradient, information = _derivatives(x, events, point + step)
        if not loglik >= height * (1 + _NOISE):
            step = step / 2
            continue
        point, height = point + step, loglik
        if not np.linalg.cond(information) < 1 / _NOISE:
            return None
        step[:] = np.linalg.solve(information, gradient)
        if np.abs(step).max() < _LAST_STEP:
            return point + step
    return None


def _derivatives(x: Floats, events: int, point: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood, its gradient, and the observed information."""
    loglik, gradient, information = 0.0, np.zeros(point.size), np.zeros((point.size, point.size))
    for _, terms, values, slope, bend in _blocks(x, events, point):
        loglik += values.sum()
        gradient += terms @ slope
        information += (terms * bend) @ terms.T
    return loglik, gradient, information


def _blocks(
    x: Floats, events: int, point: Floats
) -> Iterator[tuple[slice, Floats, Floats, Floats, Floats]]:
    """Some rows, their terms, and each one's log-likelihood with its slope and bend in ln m."""
    quiet = x.shape[1] - events
    spans = [slice(start, min(start + _BLOCK, quiet)) for start in range(0, quiet, _BLOCK)]
    for span in (*spans, slice(quiet, x.shape[1])):
        terms = np.vstack([np.ones(span.stop - span.start), x[:, span]])
        m = _monthly(point @ terms)
        if span.start < quiet:
            yield span, terms, -m, -m, m
        else:
            m = m.clip(1e-300, _HIGHEST_LOG)
            slope = m / np.expm1(m)
            yield span, terms, np.log(-np.expm1(-m)), slope, slope * (m + slope - 1)


def _monthly(log_intensity: Floats) -> Floats:
    return np.exp(np.minimum(log_intensity + _LOG_MONTH, _HIGHEST_LOG))


def term_structure(x: Floats, default: Floats, other: Floats) -> Iterator[Floats]:
    """The probability of default within 1, 2, … months, from a row of coefficients for each."""

    def monthly(coefficients: Floats) -> Floats:
        # Not a matrix product, whose last bit would depend on the other rows.
        terms = (slope * values for slope, values in zip(coefficients[1:], x, strict=True))
        return _monthly(sum(terms, np.full(x.shape[1], coefficients[0])))

    probability = spent = np.zeros(x.shape[1])
    for alpha, beta in zip(default, other, strict=True):
        defaults = monthly(alpha)
        probability = np.minimum(probability - np.exp(-spent) * np.expm1(-defaults), 1.0)
        spent = spent + defaults + monthly(beta)
        yield probability
