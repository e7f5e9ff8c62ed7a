import pandas as pd
import pytest

from tests.support.shared import shared_data


def _read(name):
    return pd.read_csv(shared_data("defaults_2016") / name, keep_default_na=False, na_values=[""])


@pytest.fixture(scope="session")
def panel():
    return _read("panel.csv.gz")


@pytest.fixture(scope="session")
def events_2016():
    return shared_data("defaults_2016") / "events.csv"


@pytest.fixture(scope="session")
def expected():
    return lambda name: _read(f"expected/{name}.csv")
