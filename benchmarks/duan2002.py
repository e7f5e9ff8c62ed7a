"""The Monte Carlo study of Duan, Gauthier, Simonato and Zaanoun (2002), through the public API.

It reproduces the maximum-likelihood and implicit panels of their table 1, and their table 2.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import grid_dtd

ASSETS, DEBT, MU, SIGMA, RHO, RATE, STEPS = 10_000, 9_000, 0.1, 0.3, 0.5, 0.05, 500
TIME = np.arange(STEPS + 1) / 250
MATURITY = 3 - TIME
LEVELS = (0.25, 0.5, 0.75, 0.95)
PAPER_RUNS = 5000
MOST_STANDARD_ERRORS = 3.5  # of some 50 comparisons, all stay within it 98 times in 100

# The paper's first firm, in the form of its table: for all but μ, σ and ρ, estimate less truth.
PAPER = pd.DataFrame(
    {
        "mu": [0.101, 0.102, 0.209, 0.258, 0.514, 0.751, 0.951],
        "sigma": [0.300, 0.299, 0.018, 0.250, 0.506, 0.754, 0.947],
        "rho": [0.500, 0.501, 0.033, 0.244, 0.497, 0.757, 0.953],
        "asset_value": [-0.784, 0.155, 110.522, 0.252, 0.506, 0.752, 0.934],
        "credit_spread": [0.000, 0.000, 0.020, 0.252, 0.507, 0.753, 0.934],
        "x": [-0.010, -0.003, 0.711, 0.260, 0.512, 0.747, 0.952],
        "pd": [0.048, 0.000, 0.080, 0.246, 0.433, 0.568, 0.679],
        "pd, table 2": [np.nan, np.nan, np.nan, 0.260, 0.512, 0.747, 0.952],
    },
    index=["mean", "median", "std", *(f"{level:.0%} coverage" for level in LEVELS)],
)
PAPER_IMPLICIT = {"sigma": (0.230, 0.243, 0.119), "asset_value": (612.955, 134.507, 1003.317)}


def one_run(rng: np.random.Generator) -> dict[tuple[str, str], float]:
    shocks = rng.multivariate_normal([0, 0], [[1, RHO], [RHO, 1]], STEPS).T
    growth = (MU - SIGMA**2 / 2) * np.diff(TIME) + SIGMA * np.sqrt(np.diff(TIME)) * shocks
    assets = ASSETS * np.exp(np.insert(growth.cumsum(axis=1), 0, 0, axis=1))
    equity = grid_dtd.equity_value(assets, DEBT, RATE, SIGMA, MATURITY)
    fits = [grid_dtd.fit(path, DEBT, RATE, time=TIME, maturity=MATURITY) for path in equity]
    implicit = grid_dtd.fit(
        equity[0], DEBT, RATE, time=TIME, maturity=MATURITY, method="two-equation"
    )
    rho, rho_se = (table.iloc[0, 1] for table in grid_dtd.asset_correlations(fits))

    fit, value = fits[0], assets[0, -1]
    x = -(np.log(value / DEBT) + MU - SIGMA**2 / 2) / SIGMA
    spread = -np.log((value - equity[0, -1]) / DEBT) - RATE
    estimates = {  # what is tabulated, its error, and its standard error
        "mu": (fit.mu, fit.mu - MU, fit.mu_se),
        "sigma": (fit.sigma, fit.sigma - SIGMA, fit.sigma_se),
        "rho": (rho, rho - RHO, rho_se),
        "asset_value": (*[fit.asset_value - value] * 2, fit.asset_value_se),
        "credit_spread": (*[fit.credit_spread - spread] * 2, fit.credit_spread_se),
        "x": (*[-fit.dtd_drift - x] * 2, fit.dtd_drift_se),
        "pd": (*[fit.pd - ndtr(x)] * 2, fit.pd_se),
    }
    run = {
        ("implicit", "sigma"): implicit.sigma,
        ("implicit", "asset_value"): implicit.asset_value - value,
    }
    for name, (tabulated, _, _) in estimates.items():
        run["value", name] = tabulated
    for level in LEVELS:
        row = f"{level:.0%} coverage"
        for name, (_, error, se) in estimates.items():
            run[row, name] = float(abs(error) <= ndtri(0.5 + level / 2) * se)
        low, high = fit.interval("pd", level)
        run[row, "pd, table 2"] = float(low <= ndtr(x) <= high)
    return run


def tabulate(runs: pd.DataFrame) -> pd.DataFrame:
    moments = runs["value"].agg(["mean", "median", "std"])
    coverage = pd.DataFrame({row: runs[row].mean() for row in PAPER.index[3:]}).T
    return pd.concat([moments, coverage])[PAPER.columns]


def study(count: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Our table, its distance from the paper's in standard errors, and the implicit method's."""
    rng = np.random.default_rng(seed)
    runs = pd.DataFrame([one_run(rng) for _ in range(count)])
    runs.columns = pd.MultiIndex.from_tuples(runs.columns)
    ours = tabulate(runs)
    resampled = [tabulate(runs.sample(frac=1, replace=True, random_state=rng)) for _ in range(200)]
    noise = np.std(resampled, axis=0) * np.sqrt(1 + count / PAPER_RUNS)  # theirs is a sample too
    gaps = ((ours - PAPER).abs() - 0.0005).clip(lower=0) / noise  # they print three decimals
    return ours, gaps, runs["implicit"].agg(["mean", "median", "std"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=PAPER_RUNS)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    ours, gaps, implicit = study(arguments.runs, arguments.seed)

    def beside(left: pd.DataFrame, right: pd.DataFrame) -> str:
        cells = left.map("{:.3f}".format) + right.map(" ({:.3f})".format)
        return cells.where(left.notna(), "").to_string()

    print(f"Maximum likelihood, {arguments.runs:,} runs: ours (the paper's)\n{beside(ours, PAPER)}")
    print(f"\nTwo equations\n{beside(implicit, pd.DataFrame(PAPER_IMPLICIT, implicit.index))}")
    gaps = gaps.stack().dropna()
    print(f"\nOf {len(gaps)} figures, the furthest from the paper's is {gaps.idxmax()},", end=" ")
    print(f"by {gaps.max():.1f} standard errors.")
    return int(gaps.max() > MOST_STANDARD_ERRORS)


if __name__ == "__main__":
    sys.exit(main())
