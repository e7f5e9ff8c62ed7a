"""Whether the panel's short scan finds the full scan's maximum, on each window of us_financials."""

import argparse
import sys
from collections.abc import Iterable

import numpy as np

import grid_dtd
from benchmarks.common import SHARED_DATA
from benchmarks.panels import Prepared, prepare
from grid_dtd.estimators.methods import fit_windows
from grid_dtd.settings import BARRIER_METHOD, WRITE_DOWN


def disagreements(data: Prepared, write_down: float, windows: Iterable[int]) -> list[str]:
    fits, valid, found = data.monthly, data.panel.valid, []
    given = np.full(fits.start.size, write_down)
    ours, _ = fit_windows(BARRIER_METHOD, data.days, fits.start, fits.stop, given)
    for i in windows:
        days = slice(fits.start[i], fits.stop[i])
        inputs = valid.market_cap[days], valid.fixed_debt[days], valid.rate[days]
        time = valid.ordinal[days] / 250
        full = grid_dtd.fit(*inputs, time=time, method=BARRIER_METHOD, write_down=write_down)
        sigma, loglik = ours["sigma"][i], ours["loglik"][i]
        if not (abs(sigma / full.sigma - 1) < 1e-5 and abs(loglik - full.loglik) < 1e-5):
            firm = data.panel.firms["firm_id"].iloc[fits.firm[i]]
            month = np.datetime64(int(fits.month[i]), "M")
            found.append(f"{firm} {month}: σ {sigma}, {full.sigma}; loglik {loglik}, {full.loglik}")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write-down", type=float, default=WRITE_DOWN)
    write_down = parser.parse_args().write_down
    data = prepare(SHARED_DATA / "us_financials", grid_dtd.Settings(method=BARRIER_METHOD))
    found = disagreements(data, write_down, range(count := data.monthly.start.size))
    print(*found, f"{len(found)} of {count:,} windows differ.", sep="\n")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
