import dataclasses
import pickle

import numpy as np
import pytest

from grid_dtd import InputError, Settings


def test_an_unknown_setting_is_refused_with_a_suggestion():
    with pytest.raises(InputError, match="'min_ob'.*'min_obs'"):
        Settings(min_ob=3)


@pytest.mark.parametrize(
    "values",
    [
        {"method": "kmv"},
        {"frequency": "weekly"},
        {"delta": 1.5},
        {"delta": float("nan")},
        {"delta": "0.5"},
        {"window_days": 250.5},
        {"max_repeats": True},
        {"days_per_year": 0},
        {"check_units": "no"},
        {"min_obs": 251},
        {"stage1_min_obs": 800},
        {"delta": 0.5, "method": "mle"},
        {"default_point": "total"},
        {"default_point": "duffie", "method": "proxy"},
    ],
)
def test_an_impossible_setting_is_refused_by_name(values):
    with pytest.raises(InputError, match=f"Setting '{next(iter(values))}'"):
        Settings(**values)


def test_settings_are_plain_values():
    settings = Settings(delta=1, min_obs=np.int64(60))
    assert repr(settings) == repr(Settings(delta=1.0, min_obs=60))
    assert pickle.loads(pickle.dumps(settings)) == settings
    assert dataclasses.replace(settings, delta=None).runs_stage_one
