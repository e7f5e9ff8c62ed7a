"""Each economy's trading days, numbered, with the rate in force on each."""

import re
import unicodedata

import numpy as np
import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.cleaning.repeats import collapse_repeats
from grid_dtd.panel.dates import as_dates, month_of
from grid_dtd.panel.keys import latest, take
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.text import TEXT

EVERY_ECONOMY = ""  # the economy of a rate that names none

_QUIET_SHARE = 10  # a date with fewer firms than 1/10 of its month's busiest is not a trading day
_WEEKEND_SHARE = 0.25  # of dates: above a six-day week's 1/6, and below 2/7
_LONGEST_HOLIDAY = 10  # weekdays; a longer hole is missing data, and time passes in it


def economy_key(name: str) -> str:
    """Equal for "US", "us" and "U.S.", which must not be pooled apart."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold()) or name


def build_calendar(
    firms_by_day: pd.DataFrame, rates: pd.DataFrame, settings: Settings, tally: Tally
) -> pd.DataFrame:
    """economy, day, ordinal and rate, from the number of `firms` on each economy and day."""
    own_rates = _rates_by_economy(rates, tally)
    parts, sharing = [], []
    for economy, counts in firms_by_day.groupby("economy", sort=True):
        by_day = counts.groupby("day")["firms"].sum()
        days, ordinals = _trading_days(str(economy), by_day, settings)
        weekends = np.mean(~np.is_busday(as_dates(days))) if days.size else 0.0
        reason = "economies with rows on all seven days, which understates σ; set calendar=weekdays"
        tally.suspect(reason, weekends > _WEEKEND_SHARE and settings.days_per_year < 300, [economy])
        series = own_rates.get(economy_key(str(economy)))
        if series is None and (series := own_rates.get(EVERY_ECONOMY)) is not None:
            sharing.append(economy)
        tally.suspect("economies with no rate at all", series is None, [economy])
        rate_days, values = series or (np.empty(0, np.int64), np.empty(0))
        rate = take(values, latest(rate_days, days, settings.rate_life_days))
        parts.append(
            pd.DataFrame({"economy": economy, "day": days, "ordinal": ordinals, "rate": rate})
        )
    if len(sharing) > 1:
        tally.suspect("economies that share one rate, as it names none", len(sharing), sharing)
    return pd.concat(parts, ignore_index=True)


def _rates_by_economy(rates: pd.DataFrame, tally: Tally) -> dict[str, tuple[Ints, Floats]]:
    given = np.isfinite(rates["rate"])
    tally.drop("rates: no value", ~given)
    codes, names = pd.factorize(
        rates["economy"].fillna(EVERY_ECONOMY).astype("category").map(economy_key).astype(TEXT)
    )
    table = pd.DataFrame({"economy": codes, "day": rates["date"], "rate": rates["rate"]})[given]
    keys = ["economy", "day"]
    table, disputed = collapse_repeats(
        table.sort_values(keys), keys, "rates", tally, pd.Index(names)
    )
    return {
        names[code]: (series["day"].to_numpy(np.int64), series["rate"].to_numpy())
        for code, series in table[~disputed].groupby("economy")
    }


def _trading_days(economy: str, firms: "pd.Series[int]", settings: Settings) -> tuple[Ints, Ints]:
    days = firms.index.to_numpy(np.int64)
    if settings.calendar == "weekdays":
        days = days[np.is_busday(as_dates(days))]
        return days, np.busday_count(as_dates(days[:1]), as_dates(days))

    busiest = firms.groupby(month_of(days)).transform("max")
    days = days[(firms * _QUIET_SHARE >= busiest).to_numpy()]
    skipped = np.busday_count(as_dates(days[:-1] + 1), as_dates(days[1:]))
    if skipped.size > 2 and (typical := np.median(skipped) + 1) >= 2:
        raise InputError(
            f"The market dates of economy '{economy}' are typically {typical:.0f} weekdays apart. "
            "Counting each as one trading day would overstate σ. For weekly or monthly data, set "
            'calendar = "weekdays" (--set calendar=weekdays), and lower min_obs to suit.'
        )
    steps = 1 + np.where(skipped > _LONGEST_HOLIDAY, skipped, 0)
    return days, np.concatenate([[0], np.cumsum(steps)])
