"""Derive the coefficients in grid_dtd/kernels/normal.py.

Fits a ratio of polynomials to the Mills ratio on [0, inf) by reweighted linear least squares at
80 digits. Lawson's weights push the fit towards equal ripples.
"""

from collections.abc import Callable

import mpmath as mp

NODES = 160


def mills_ratio(z: mp.mpf) -> mp.mpf:
    return mp.ncdf(-z) / mp.npdf(z)


def fit(degree: int, care: Callable[[mp.mpf], mp.mpf]) -> None:
    """`degree` is the numerator's. What is made small is the relative error times `care`."""
    nodes = [4 * mp.tan(mp.pi * (i + 0.5) / (2 * NODES)) ** 2 for i in range(NODES)]
    values = [mills_ratio(z) for z in nodes]
    denominators = [(1 + z / 3) ** (degree + 1) for z in nodes]
    weights = [mp.mpf(1)] * NODES
    for round_ in range(16):
        rows, targets = [], []
        for z, value, last, weight in zip(nodes, values, denominators, weights, strict=True):
            scale = care(z) * mp.sqrt(weight) / last
            rows.append(
                [scale * z**k / value for k in range(degree + 1)]
                + [-scale * z**k for k in range(1, degree + 2)]
            )
            targets.append(scale)
        design = mp.matrix(rows)
        solution = list(mp.lu_solve(design.T * design, design.T * mp.matrix(targets)))
        p, q = solution[degree::-1], [*solution[:degree:-1], mp.mpf(1)]
        denominators = [mp.polyval(q, z) for z in nodes]
        errors = [
            care(z) * abs(mp.polyval(p, z) / below / value - 1)
            for z, below, value in zip(nodes, denominators, values, strict=True)
        ]
        if round_ >= 4:
            weights = [w * e / max(errors) for w, e in zip(weights, errors, strict=True)]
    print("largest error", mp.nstr(max(errors), 3))
    print("numerator", tuple(map(float, p)))
    print("denominator", tuple(map(float, q)))


def main() -> None:
    mp.mp.dps = 80
    fit(10, lambda _: mp.mpf(1))
    fit(4, lambda z: mp.ncdf(-z))  # the error in the tail's area


if __name__ == "__main__":
    main()
