"""Three Monte Carlo studies of the barrier model. They take about ten minutes on two cores.

The paper has no figures for this model. The targets come from an independent SciPy program.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import grid_dtd
from grid_dtd.barrier import vasicek
from grid_dtd.barrier.prices import Terms
from grid_dtd.firm.barrier import fit_barrier, likelihood_of
from grid_dtd.firm.history import make_history
from grid_dtd.kernels.days import Floats

ASSETS, DEBT, MU, SIGMA, RATE, RHO = 10_000, 9_000, 0.1, 0.3, 0.05, -0.25
RATES = vasicek.RateModel(kappa=0.2, alpha=0.05, eta=0.01)
STEPS, YIELDS, POINTS_A_DAY = 500, 2500, 50
STEP = 1 / 250 / POINTS_A_DAY
MOST_STANDARD_ERRORS = 3.0


@dataclass(frozen=True)
class Design:
    barrier: float
    write_down: float
    runs: int
    targets: dict[str, str]  # as they were printed
    has_rates: bool = False


def _targets(names: str, figures: str) -> dict[str, str]:
    return dict(zip(names.split(), figures.split(), strict=True))


_USUAL = "sigma:mean sigma:std sigma_covered:mean mu:median mu_covered:mean"
DESIGNS = {
    "k = 0.9, w = 0.1": Design(
        0.9,
        0.1,
        1000,
        _targets(f"{_USUAL} careless_mu:median", "0.2997 0.0103 0.945 0.070 0.973 0.229"),
    ),
    "k = 1, w = 0.5": Design(
        1.0,
        0.5,
        500,
        _targets("sigma:mean sigma:std mu:median is_fold:mean", "0.3000 0.0001 0.057 1.000"),
    ),
    "Vasicek, k = 0.9, w = 0.1": Design(
        0.9,
        0.1,
        300,
        _targets(
            f"{_USUAL} rho:mean rho:std rho_covered:mean kappa:median",
            "0.3002 0.0099 0.950 0.086 0.923 -0.252 0.041 0.953 0.66",
        ),
        has_rates=True,
    ),
}


def survivor(design: Design, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A daily path of assets that never touched the barrier, and all the short rates."""
    while True:
        own, shared = np.sqrt(STEP) * rng.normal(size=(2, STEPS * POINTS_A_DAY))
        shocks = np.sqrt(1 - RHO**2) * own + RHO * shared
        assets = ASSETS * np.exp(
            np.append(0, np.cumsum((MU - SIGMA**2 / 2) * STEP + SIGMA * shocks))
        )
        if assets.min() > design.barrier * DEBT:
            break
    earlier = np.sqrt(STEP) * rng.normal(size=(YIELDS - STEPS - 1) * POINTS_A_DAY)
    gaps = lfilter([RATES.eta], [1, -np.exp(-RATES.kappa * STEP)], [0, *earlier, *shared])
    return assets[::POINTS_A_DAY], RATES.alpha + gaps[::POINTS_A_DAY]


def one_run(design: Design, seed: np.random.SeedSequence) -> dict[str, float]:
    assets, short = survivor(design, np.random.default_rng(seed))
    ones, yields = np.ones(STEPS + 1), -vasicek.log_bond(RATES, short, 1.0)
    terms = Terms(DEBT * ones, RATE * ones, ones, design.write_down, design.barrier)
    rate, model = terms.rate, None
    if design.has_rates:
        terms = replace(terms, rate=short[-ones.size :], rate_model=RATES)
        rate, model = yields[-ones.size :], grid_dtd.fit_vasicek(yields, eta_from="history")
    chance = terms.chance(np.array([[SIGMA]]), np.array([[RHO]]))
    equity, _, _ = terms.equity(assets, np.arange(ones.size), chance)
    options = {"write_down": design.write_down, "barrier": design.barrier, "rate_model": model}
    fit = grid_dtd.fit(equity, DEBT, rate, method="longstaff-schwartz", **options)
    found = {"is_fold": float(fit.status == "fold"), "kappa": model.kappa if model else np.nan}
    for name, truth in (("sigma", SIGMA), ("mu", MU), ("rho", RHO)):
        low, high = fit.interval(name)
        found |= {name: getattr(fit, name), f"{name}_covered": float(low <= truth <= high)}
    if "careless_mu:median" in design.targets:
        likelihood = likelihood_of(make_history(equity, DEBT, rate, None, 1.0), **options)
        found["careless_mu"] = fit_barrier(replace(likelihood, given_survival=False))[0]["mu"]
    return found


def compare(design: Design, runs: pd.DataFrame) -> pd.DataFrame:
    """Each figure, its target, and their gap in standard errors of the difference."""
    rng, rows = np.random.default_rng(0), {}
    for figure, printed in design.targets.items():
        name, statistic = figure.split(":")
        ours, target = runs[name].agg(statistic), float(printed)
        resampled = pd.DataFrame(rng.choice(runs[name], (len(runs), 1000))).agg(statistic)
        noise = resampled.std() * np.sqrt(1 + len(runs) / design.runs)  # the target is a sample too
        if name.endswith("covered"):  # a small sample may cover every time
            noise = np.sqrt(target * (1 - target) * (1 / len(runs) + 1 / design.runs))
        gap = max(abs(ours - target) - 0.5 * 10.0 ** -len(printed.partition(".")[2]), 0)
        rows[figure] = ours, printed, gap and gap / max(noise, 1e-12)
    return pd.DataFrame(rows.values(), list(rows), ["ours", "target", "standard errors"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed, worst = np.random.SeedSequence(parser.parse_args().seed), 0.0
    os.environ["OMP_NUM_THREADS"] = "1"  # each process has one core
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name, design in DESIGNS.items():
            runs = pool.map(partial(one_run, design), seed.spawn(design.runs))
            table = compare(design, pd.DataFrame(runs))
            print(f"{name}: {design.runs:,} runs\n{table.round(4)}\n", flush=True)
            worst = max(worst, table["standard errors"].max())
    return int(worst > MOST_STANDARD_ERRORS)


if __name__ == "__main__":
    sys.exit(main())
