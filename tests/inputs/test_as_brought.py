"""Each case of ../shared/data/as_brought against its twin in our own names."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.support.shared import SHARED, shared_data

CASES = sorted(path.name for path in (SHARED / "data" / "as_brought").glob("*")) or ["absent"]


@pytest.mark.parametrize("case", CASES)
def test_the_case_gives_the_dtd_of_its_twin(run, case):
    folder = shared_data(f"as_brought/{case}")
    config = {}
    if (folder / "config.toml").exists():
        config = tomllib.loads((folder / "config.toml").read_text())
    settings = {"method": config.pop("method")} if "method" in config else {"delta": 0.5}
    ours = run(folder / "as_saved", config=config, **settings).dtd()
    twin = run(folder / "clean", **settings).dtd()

    assert twin["dtd"].notna().sum() >= 3
    same = ["firm_id", "date", "n_obs"] + ["sector"] * (case == "compustat-blank-sich")
    pd.testing.assert_frame_equal(ours[same], twin[same])
    np.testing.assert_allclose(ours["dtd"], twin["dtd"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours["market_cap"], twin["market_cap"], rtol=1e-9)
