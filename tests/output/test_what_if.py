import numpy as np
import pytest

from grid_dtd import InputError, implied_assets
from tests.support.panels import tables

SHOCK = {"market_cap": 0.6, "liabilities": 1.25, "sigma": 1.4, "rate": 0.015}


def test_no_shock_gives_the_stored_dtd(simulated_result):
    rows, found = simulated_result.dtd().query("status == 'ok'"), simulated_result.what_if()
    assert found["dtd_before"].tolist() == found["dtd_after"].tolist() == rows["dtd"].tolist()
    assert found["firm_id"].tolist() == rows["firm_id"].tolist()


@pytest.mark.parametrize("names", [*([name] for name in SHOCK), list(SHOCK)], ids="+".join)
def test_a_shock_agrees_with_implied_assets(financials_result, names):
    chosen = {"firms": ["LEH", "FNMA", "GS"], "start": 2007, "end": "2009-06"}
    shock = {"market_cap": 1, "liabilities": 1, "sigma": 1, "rate": 0} | {
        n: SHOCK[n] for n in names
    }
    rows = financials_result.dtd(**chosen).query("status == 'ok'")
    debt, sigma = rows["default_point"] * shock["liabilities"], rows["sigma"] * shock["sigma"]
    equity, rate = rows["market_cap"] * shock["market_cap"], rows["rate"] + shock["rate"]
    expected = np.log(implied_assets(equity, debt, rate, sigma) / debt) / sigma
    found = financials_result.what_if(**shock, **chosen)
    np.testing.assert_allclose(found["dtd_after"], expected, rtol=0, atol=1e-8)
    np.testing.assert_allclose(found["change"], expected - rows["dtd"], rtol=0, atol=1e-8)


def test_a_method_that_takes_debt_at_face_value_does_so_again(run):
    result = run(tables(), method="naive")
    rows = result.dtd().query("status == 'ok'")
    expected = np.log1p(0.6 * rows["market_cap"] / (1.25 * rows["default_point"])) / rows["sigma"]
    np.testing.assert_allclose(result.what_if(**SHOCK)["dtd_after"], expected / 1.4, rtol=1e-12)


@pytest.mark.parametrize("shock", [{"market_cap": -0.3}, {"sigma": "2"}, {"rate": 2}])
def test_a_shock_in_the_wrong_terms_is_refused(simulated_result, shock):
    with pytest.raises(InputError, match=f"`{next(iter(shock))}` is"):
        simulated_result.what_if(**shock)
