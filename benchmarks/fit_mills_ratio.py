"""Derive the coefficients in grid_dtd/kernels/normal.py.

Fits P10(z) / Q11(z) to the Mills ratio on [0, inf), in relative error, by reweighted linear least
squares at 80 digits. Lawson's weights push the fit towards equal ripples.
"""

import mpmath as mp

DEGREE = 10
NODES = 160


def mills_ratio(z: mp.mpf) -> mp.mpf:
    return mp.ncdf(-z) / mp.npdf(z)


def main() -> None:
    mp.mp.dps = 80
    nodes = [4 * mp.tan(mp.pi * (i + 0.5) / (2 * NODES)) ** 2 for i in range(NODES)]
    values = [mills_ratio(z) for z in nodes]
    denominators = [(1 + z / 3) ** (DEGREE + 1) for z in nodes]
    weights = [mp.mpf(1)] * NODES
    for round_ in range(16):
        rows, targets = [], []
        for z, value, last, weight in zip(nodes, values, denominators, weights, strict=True):
            scale = mp.sqrt(weight) / last
            rows.append(
                [scale * z**k / value for k in range(DEGREE + 1)]
                + [-scale * z**k for k in range(1, DEGREE + 2)]
            )
            targets.append(scale)
        design = mp.matrix(rows)
        solution = list(mp.lu_solve(design.T * design, design.T * mp.matrix(targets)))
        p, q = solution[DEGREE::-1], [*solution[:DEGREE:-1], mp.mpf(1)]
        denominators = [mp.polyval(q, z) for z in nodes]
        errors = [
            abs(mp.polyval(p, z) / below / value - 1)
            for z, below, value in zip(nodes, denominators, values, strict=True)
        ]
        if round_ >= 4:
            weights = [w * e / max(errors) for w, e in zip(weights, errors, strict=True)]
    print("largest relative error", mp.nstr(max(errors), 3))
    print("numerator", tuple(map(float, p)))
    print("denominator", tuple(map(float, q)))


if __name__ == "__main__":
    main()
