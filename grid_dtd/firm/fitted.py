"""The result of fitting one firm."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import pandas as pd
from scipy.special import ndtr, ndtri

from grid_dtd.barrier.vasicek import RateModel
from grid_dtd.errors import InputError
from grid_dtd.estimators.measures import DOMINANT_JUMP
from grid_dtd.firm.history import History
from grid_dtd.kernels.days import Floats
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.settings import BARRIER_METHOD, refuse_unknown

QUANTITIES = ("mu", "sigma", "asset_value", "dtd", "dtd_drift", "pd", "credit_spread")
_NEVER_NEGATIVE = ("sigma", "asset_value", "credit_spread")
_NOT_OK = {
    "not_converged": "not converged",
    "no_root": "at no sigma can every day's equity be priced, as some are worth less than the "
    "model allows. Lower `barrier` or `write_down`, or leave `barrier` out",
    "fold": "it ended at a fold, where two asset values for one day's equity merge and the "
    "likelihood has no bound. That sigma says little. Lower `barrier`, or leave it out",
    "bound": "it ended at a bound of sigma. Check the prices, their units and the time steps",
}


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """Estimates, each with a standard error such as `sigma_se`. What does not apply is NaN.

    `mu` and `sigma` are annual. The other quantities are those of the last day. `jump_share` is
    the largest step's share of the variance, and `jump_date` is its later day: a label of the
    equity's index, or else a position.

    `status` is "ok", "not_converged", or for the barrier model "fold", "bound" or "no_root", of
    which `message` says more. With a `rate_model`, `rho` is the correlation of assets and rates.
    """

    method: str
    converged: bool
    n_obs: int
    loglik: float
    asset_values: "Floats | pd.Series"
    mu: float
    mu_se: float
    sigma: float
    sigma_se: float
    asset_value: float
    asset_value_se: float
    dtd: float
    dtd_se: float
    dtd_drift: float
    dtd_drift_se: float
    pd: float
    credit_spread: float
    credit_spread_se: float
    jump_share: float = field(kw_only=True)
    jump_date: Hashable = field(kw_only=True)
    status: str = field(default="ok", kw_only=True)
    rho: float = field(default=math.nan, kw_only=True)
    rho_se: float = field(default=math.nan, kw_only=True)
    rate_model: RateModel | None = field(default=None, kw_only=True)
    _history: History = field(kw_only=True)

    @property
    def message(self) -> str:
        """Why the fit has not converged, and what to change."""
        return _NOT_OK.get(self.status, "")

    @property
    def pd_se(self) -> float:
        """By the delta method. `pd` is far from normal, so prefer its interval."""
        return self.dtd_drift_se * math.exp(-(self.dtd_drift**2) / 2) / math.sqrt(2 * math.pi)

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval. That of "pd" is the one of "dtd_drift", transformed."""
        refuse_unknown([name], (*QUANTITIES, "rho"), "`name`")
        if not (isinstance(level, float) and 0 < level < 1):
            raise InputError(f"`level` must be between 0 and 1, but is {level!r}.")
        if name == "pd":
            low, high = self.interval("dtd_drift", level)
            return float(ndtr(-high)), float(ndtr(-low))
        value, margin = (
            getattr(self, name),
            float(ndtri(0.5 + level / 2)) * getattr(self, f"{name}_se"),
        )
        return max(value - margin, 0.0 if name in _NEVER_NEGATIVE else -math.inf), value + margin

    def __repr__(self) -> str:
        has_barrier = self.method == BARRIER_METHOD
        model = (
            "Longstaff and Schwartz's model" if has_barrier else f"Merton's model by {self.method}"
        )
        title = f"{model}, on {self.n_obs:,} days"
        if not self.converged:
            return f"{title}: {self.message}" + f" (status {self.status})" * has_barrier
        lines = [
            title + ("" if math.isnan(self.loglik) else f"; log-likelihood {self.loglik:,.2f}"),
            f"{'':<14}{'estimate':>13}{'std. error':>13}{'95% interval':>26}",
        ]
        for name in (*QUANTITIES, *["rho"] * (self.rate_model is not None)):
            cells = (getattr(self, name), getattr(self, f"{name}_se"), *self.interval(name))
            lines.append(f"{name:<14}" + "".join(f"{_figure(cell):>13}" for cell in cells))
        if has_barrier:
            lines.append("dtd is the distance to the barrier, and not comparable with Merton's.")
        if self.sigma in (MIN_SIGMA, MAX_SIGMA):
            lines.append(
                "sigma is at a bound, so these figures reflect the bound and not the data."
            )
        elif not MIN_SIGMA < self.sigma < MAX_SIGMA:
            lines.append("sigma is absurd: check the prices, their units and the time steps.")
        if self.jump_share > DOMINANT_JUMP:
            lines.append(
                f"One step, to {self.jump_date}, makes {self.jump_share:.0%} of the variance. "
                "Unless it was a real move, sigma is too high."
            )
        return "\n".join(lines)


def _figure(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
