"""The kernels' CPU time on the real panels, beside a NumPy baseline and the `merton` package."""

import importlib.util
import sys
import time
from functools import partial

import numpy as np
import pandas as pd

import grid_dtd
from benchmarks.baseline import Baseline
from benchmarks.common import SHARED_DATA, cpu_seconds, heading, yardstick
from benchmarks.panels import Fits, Prepared, prepare
from grid_dtd.estimators.methods import fit_windows
from grid_dtd.estimators.stage_one import fit_stage_one
from grid_dtd.kernels.days import Floats, pack_days
from grid_dtd.kernels.window import Window
from grid_dtd.settings import BARRIER_METHOD, METHODS, WRITE_DOWN, Settings

BUDGETS = {"sp500": 3500, "us_financials": 7000}  # yardstick values a firm-month, both stages
_BASELINE_FIRMS = 20
_PEER_WINDOWS = 20


def show(label: str, seconds: float, unit: float, remark: str = "") -> None:
    cost = f"{seconds * 1e6:>11,.1f} µs{seconds / unit:>12,.0f} yardsticks"
    print(f"  {label:<24}{cost}   {remark}".rstrip())


def effort(window: Window, fits: Fits) -> str:
    state = window.state[0]
    return (
        f"{state['evaluations'] / fits.firm.size:.1f} evaluations and "
        f"{state['days_swept'] / (fits.stop - fits.start).sum():.1f} sweeps a fit; "
        f"{state['bisections']} bisections, {state['backups']} backups"
    )


def time_windows(
    data: Prepared, method: str, fits: Fits, repeats: int = 5
) -> tuple[float, Floats, str]:
    given = fits.delta + WRITE_DOWN * (method == BARRIER_METHOD)
    work = partial(fit_windows, method, data.days, fits.start, fits.stop, given)
    seconds, (estimates, window) = cpu_seconds(work, repeats)
    return seconds / data.monthly.firm.size, estimates["sigma"], effort(window, fits)


def both_stages(name: str, unit: float) -> bool:
    """Costs are for each firm-month that gets an estimate, not for each row of the result."""
    data = prepare(SHARED_DATA / name, Settings())
    first, months = data.stage_one, data.monthly.firm.size
    print(f"\n{name}: {months:,} estimated firm-months")
    work = partial(fit_stage_one, data.days, first.firm, first.month, first.start, first.stop, 0.05)
    seconds, (*_, window) = cpu_seconds(work)
    one, (two, sigma, remark) = seconds / months, time_windows(data, "cri", data.monthly)
    within = (one + two) / unit <= BUDGETS[name]
    show("stage one", one, unit, effort(window, first))
    show("stage two", two, unit, remark)
    show("both", one + two, unit, f"budget {BUDGETS[name]:,}: {'met' if within else 'MISSED'}")
    show("stage two, daily", time_windows(data, "cri", data.daily, repeats=2)[0], unit)

    seconds, theirs = cpu_seconds(partial(run_baseline, data), repeats=1)
    gap = np.max(np.abs(theirs / sigma[: theirs.size] - 1))
    remark = f"{seconds / theirs.size / (one + two):.0f} times ours; σ agrees within {gap:.0e}"
    show("NumPy and SciPy, both", seconds / theirs.size, unit, remark)
    return bool(within)


def run_baseline(data: Prepared) -> Floats:
    """Both stages for the first few firms. Returns stage two's σ."""
    baseline, sigmas = Baseline(data.days), []
    for firm in np.unique(data.monthly.firm)[:_BASELINE_FIRMS]:
        point, band, first, second = np.array([0.2, 0.5]), 1.0, data.stage_one, data.monthly
        for i in np.flatnonzero(first.firm == firm):
            box = max(point[1] - band, 0), min(point[1] + band, 1)
            point, band = baseline.fit(slice(first.start[i], first.stop[i]), point, *box), 0.05
        for i in np.flatnonzero(second.firm == firm):
            span, delta = slice(second.start[i], second.stop[i]), second.delta[i]
            point = baseline.fit(span, np.array([point[0], delta]), delta, delta)
            sigmas.append(point[0])
    return np.array(sigmas)


def other_methods(unit: float) -> None:
    print("\nsp500, the other methods")
    seconds = {}
    for method in METHODS[1:]:
        data = prepare(SHARED_DATA / "sp500", Settings(method=method))
        seconds[method] = time_windows(data, method, data.monthly)[0]
        show(method, seconds[method], unit, f"{seconds[method] / seconds['mle']:.1f} times mle")


def vasicek() -> None:
    """Freddie Mac's 2008, for which the barrier matters on every day."""
    days = pd.read_csv(SHARED_DATA / "expected/single_firm_inputs.csv")
    days = days[days["case"] == "FMCC-20081126"]
    yields = pd.read_csv(SHARED_DATA / "us_financials/rates.csv").query("date <= '2008-11-26'")
    began = time.monotonic()
    model = grid_dtd.fit_vasicek(yields["rate"])
    inputs = (days[name] for name in ("equity", "debt", "rate"))
    grid_dtd.fit(*inputs, time=days["time"], method=BARRIER_METHOD, rate_model=model)
    print(f"\nA fit of {len(days)} days with Vasicek's rates: {time.monotonic() - began:.1f} s")


def peer(unit: float) -> None:
    """`merton` takes one debt, one rate and even steps, so both sides get the last day's."""
    if importlib.util.find_spec("merton") is None:
        print("\nThe merton package is not installed, so it is left out.")
        return
    from merton.calibration.duan_mle import duan_mle

    data = prepare(SHARED_DATA / "sp500", Settings(method="mle"))
    valid, fits = data.panel.valid, data.monthly
    full = fits.stop[(fits.stop - fits.start == 250) & (valid.fixed_debt[fits.stop - 1] > 0)]
    stops = np.random.default_rng(0).choice(full, _PEER_WINDOWS, replace=False)
    cases = [
        (valid.market_cap[s - 250 : s], valid.fixed_debt[s - 1], valid.rate[s - 1]) for s in stops
    ]

    def ours() -> Floats:
        days = np.hstack(
            [pack_days(equity, debt, 0.0, rate, 0.004) for equity, debt, rate in cases]
        )
        start = 250 * np.arange(len(cases))
        return fit_windows("mle", days, start, start + 250, np.zeros(start.size))[0]["sigma"]

    def theirs() -> Floats:
        fit = partial(duan_mle, T=1.0, dt=0.004, survivor_bias_correction=False)
        return np.array([fit(equity_series=e, debt=d, rf=r).asset_vol for e, d, r in cases])

    (our_time, our_sigma), (their_time, their_sigma) = cpu_seconds(ours), cpu_seconds(theirs, 2)
    gap = np.abs(their_sigma / our_sigma - 1)
    print(f"\nOne-stage maximum likelihood, {len(cases)} windows of sp500")
    show("ours", our_time / len(cases), unit)
    remark = f"{their_time / our_time:,.0f} times ours; σ agrees within {gap.max():.0e}"
    show("merton's duan_mle", their_time / len(cases), unit, remark)


def main() -> int:
    if not SHARED_DATA.exists():
        print("Skipped: the real panels in ../shared/data are absent.")
        return 0
    unit = yardstick()
    print(heading(unit))
    met = [both_stages(name, unit) for name in BUDGETS]
    other_methods(unit)
    vasicek()
    peer(unit)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
