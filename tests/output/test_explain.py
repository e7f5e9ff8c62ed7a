from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from tests.support import reference
from tests.support.panels import statement, tables

CAUSES = ["market_cap", "balance_sheet", "rate", "delta", "sigma"]


def test_the_parts_add_up_to_each_change(financials_result):
    changes, rows = financials_result.explain(), financials_result.dtd().dropna(subset="dtd")
    np.testing.assert_allclose(changes["change"], rows.groupby("firm_id")["dtd"].diff().dropna())
    np.testing.assert_allclose(
        changes[CAUSES].sum(axis=1, skipna=False), changes["change"], atol=1e-12
    )


def test_each_part_is_its_mean_effect_over_all_120_orders(financials_result):
    before, after = financials_result.dtd("LEH", "2008-08", "2008-09").to_dict("records")

    def dtd(moved):
        equity, sheet, rate, delta, sigma = (
            after if cause in moved else before for cause in CAUSES
        )
        debt = (
            sheet["other_liabilities"] * delta["delta"]
        )  # all of this firm's liabilities are other
        return (
            np.log(
                reference.assets(equity["market_cap"], debt, rate["rate"], sigma["sigma"]) / debt
            )
            / sigma["sigma"]
        )

    effects = [
        {cause: dtd(order[: i + 1]) - dtd(order[:i]) for i, cause in enumerate(order)}
        for order in permutations(CAUSES)
    ]
    [ours] = financials_result.explain("LEH", "2008-09", "2008-09")[CAUSES].to_numpy()
    np.testing.assert_allclose(ours, pd.DataFrame(effects)[CAUSES].mean(), atol=1e-9)


@pytest.mark.parametrize(
    "settings", [{"delta": 0.3}, {"method": "naive"}, {"method": "mle", "frequency": "daily"}]
)
def test_what_did_not_move_gets_no_share(run, settings):
    changes = run(tables(statements=[statement("A", "2019-09-30")]), **settings).explain()
    np.testing.assert_allclose(changes[["balance_sheet", "rate", "delta"]], 0, atol=1e-12)
    assert changes[["market_cap", "sigma"]].abs().min().min() > 0
