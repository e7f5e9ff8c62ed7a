"""Firms whose defaults and exits come from known intensities."""

import numpy as np
import pandas as pd

ALPHA, BETA = (-1.0, -0.8), (-2.0, 0.2)  # a constant, and the slope on dtd


def known_intensities(seed, firms=600, months=48, persistence=0.9):
    """Rows, events and the last month. With a persistence of 1, every month ahead is alike."""
    rng, ends = np.random.default_rng(seed), pd.date_range("2010-01-31", periods=months, freq="ME")
    ids, dtd = np.array([f"F{i:04}" for i in range(firms)]), rng.normal(2, 1.2, firms)
    rows, events = [], []
    for end, following in zip(ends, [*ends[1:], None], strict=True):
        rows.append(pd.DataFrame({"firm_id": ids, "date": end, "dtd": dtd}))
        if following is None:
            break
        fails, leaves = (
            rng.random(ids.size) < -np.expm1(-np.exp(const + slope * dtd) / 12)
            for const, slope in (ALPHA, BETA)
        )
        gone = fails | leaves
        event = np.where(fails, "default", "exit")[gone]
        events.append(pd.DataFrame({"firm_id": ids[gone], "date": following, "event": event}))
        ids, dtd = ids[~gone], dtd[~gone]
        shocks = 1.2 * np.sqrt(1 - persistence**2) * rng.normal(size=ids.size)
        dtd = 2 + persistence * (dtd - 2) + shocks
    return pd.concat(rows, ignore_index=True), pd.concat(events, ignore_index=True), ends[-1]
