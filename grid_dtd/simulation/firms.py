"""Firms that live by CRI's model: V / book assets diffuses, and equity is a call on V.

Only today's state is kept, so memory grows with the number of firms and not with the years.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.dates import Bools, as_dates, month_end, month_of
from grid_dtd.simulation.economies import NAMES, SHARES, TRUE_DELTA, Economies
from grid_dtd.text import TEXT

_STEP = 1 / 250
_CORRELATION = 0.3  # between the assets of two firms in one economy
_PULL = 0.15  # a year, of V / book assets towards its start: too slow to show in σ
_DEFAULT_DTD = -1.8
_DELISTING, _SUSPENSION, _MISSING = 0.015 * _STEP, 0.05 * _STEP, 0.004  # chances a day
_NEVER = np.iinfo(np.int64).min  # as a date, NaT

# Current, long-term and other liabilities as shares of the total, for non-banks and banks.
_MIX = np.array([[4.0, 4.0, 2.0], [1.5, 2.0, 10.0]])


class Firms:
    def __init__(self, count: int, economies: Economies, rng: np.random.Generator) -> None:
        self._economies, self._rng, days = economies, rng, economies.days
        self.ids = pd.array([f"{i + 1:06}" for i in range(count)], dtype=TEXT)
        self._economy = rng.choice(len(NAMES), count, p=SHARES)
        bank = self._bank = rng.random(count) < 0.15
        self._delta = TRUE_DELTA[self._economy, bank.astype(int)]
        self._sigma = np.where(bank, 0.06, 0.24) * rng.lognormal(0, 0.35, count)
        self._leverage = np.where(
            bank, rng.uniform(0.86, 0.94, count), rng.uniform(0.2, 0.85, count)
        )
        self._mix = rng.gamma(_MIX[bank.astype(int)] * 2)
        self._book = rng.lognormal(np.where(bank, 9.5, 7.0), 1.5)
        self._home = np.where(bank, rng.normal(-0.22, 0.04, count), rng.normal(0.15, 0.25, count))
        self._theta = self._home.copy()  # ln(V / book assets)
        self._illiquid = rng.random(count) < 0.08

        late = rng.random(count) < 0.25
        self._listed = np.where(late, rng.choice(days[: days.size * 9 // 10], count), days[0])
        self._ended, self._defaulted = np.full(count, _NEVER), np.zeros(count, bool)
        self._quiet_until = np.full(count, _NEVER)  # suspended, or repeating a stale price
        self._suspended = np.zeros(count, bool)
        self._period = (month_of(self._listed) - 3) // 3 * 3 - 1 - (rng.random(count) < 0.2)
        self._release = month_end(self._period) + 45
        self._debt, self._price = np.zeros(count), np.full(count, np.nan)

    def live(self, today: int) -> Bools:
        return np.asarray((self._listed <= today) & (self._ended == _NEVER))

    def report(self, today: int) -> list[dict[str, Ints | Floats]]:
        """The quarterly statements released by today, which take effect at once."""
        released = []
        while (due := np.flatnonzero(self.live(today) & (self._release <= today))).size:
            self._book[due] *= self._rng.lognormal(0.006, 0.015, due.size)
            self._mix[due] *= self._rng.lognormal(0, 0.04, (due.size, 3))
            total = self._book[due] * self._leverage[due] * self._rng.lognormal(0, 0.004, due.size)
            parts = (self._mix[due].T / self._mix[due].sum(axis=1) * total).round(3)
            current, long_term, other = parts
            self._debt[due] = current + long_term / 2 + self._delta[due] * other
            released.append(
                {
                    "firm_id": due,
                    "period_end": month_end(self._period[due]),
                    "available_date": self._release[due],
                    "total_assets": self._book[due].round(3),
                    "current_liabilities": np.where(self._bank[due], np.nan, current),
                    "short_term_debt": np.where(self._bank[due], current, (current / 3).round(3)),
                    "long_term_debt": long_term,
                    "total_liabilities": parts.sum(axis=0).round(3),
                }
            )
            self._period[due] += 3
            self._release[due] = month_end(self._period[due]) + self._rng.integers(25, 75, due.size)
        return released

    def trade(self, row: int) -> dict[str, Ints | Floats]:
        """The market rows of the weekday in that row of the economies."""
        economies, rng, today = self._economies, self._rng, self._economies.days[row]
        at = np.flatnonzero(self.live(today) & economies.is_open[row, self._economy])
        economy, sigma = self._economy[at], self._sigma[at]
        shock = np.sqrt(_CORRELATION) * economies.shock[row, economy]
        shock += np.sqrt(1 - _CORRELATION) * rng.normal(size=at.size)
        self._theta[at] += _PULL * (self._home[at] - self._theta[at]) * _STEP
        self._theta[at] += sigma * np.sqrt(_STEP) * shock

        assets, rate = self._book[at] * np.exp(self._theta[at]), economies.rate[row, economy]
        dtd = np.log(assets / self._debt[at]) / sigma
        d1 = dtd + rate / sigma + sigma / 2
        price = assets * ndtr(d1) - self._debt[at] * np.exp(-rate) * ndtr(d1 - sigma)

        quiet = (today < self._quiet_until[at]) & ~np.isnan(self._price[at])
        self._price[at[~quiet]] = price[~quiet]
        luck, fate = rng.random((2, at.size))
        suspend = ~quiet & (luck < _SUSPENSION)
        pause = suspend | (~quiet & self._illiquid[at] & (luck < 0.01))
        self._quiet_until[at[pause]] = today + rng.integers(3, np.where(suspend[pause], 60, 10))
        self._suspended[at[pause]] = suspend[pause]

        self._defaulted[at[dtd < _DEFAULT_DTD]] = True
        self._ended[at[self._defaulted[at] | (fate < _DELISTING)]] = today
        shown = at[~(quiet & self._suspended[at]) & (luck < 1 - _MISSING)]
        return {
            "firm_id": shown,
            "date": np.full(shown.size, today),
            "market_cap": self._price[shown],
        }

    def table(self) -> pd.DataFrame:
        kind = pd.Series(np.where(self._bank, "Simulated Bank ", "Simulated Company "))
        names = kind + pd.Series(self.ids).str.lstrip("0")
        economy = NAMES[self._economy]
        return pd.DataFrame(
            {"firm_id": self.ids, "name": names, "economy": economy, "financial": self._bank}
        )

    def events(self) -> pd.DataFrame:
        ended = np.flatnonzero(self._ended != _NEVER)
        return pd.DataFrame(
            {
                "firm_id": self.ids[ended],
                "date": as_dates(self._ended[ended]),
                "event": pd.array(np.where(self._defaulted[ended], "default", "exit"), TEXT),
            }
        )

    def truth(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "firm_id": self.ids,
                "true_sigma": self._sigma,
                "true_delta": self._delta,
                "listed": as_dates(self._listed),
                "delisted": as_dates(self._ended),
                "defaulted": self._defaulted,
            }
        )
