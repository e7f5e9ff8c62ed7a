"""A question about a few firms reads only the files that hold them."""

import shutil

import pandas as pd
import pytest

from grid_dtd import InputError, open_result
from grid_dtd.store.result import place_of


def test_every_firm_is_found_in_its_own_file(simulated_result):
    assert len(simulated_result.summary["parts"]) > 1
    for firm, rows in simulated_result.dtd().groupby("firm_id"):
        assert simulated_result.dtd(firm).equals(rows.reset_index(drop=True))


def test_the_other_files_are_not_read(simulated_result, tmp_path):
    copy = shutil.copytree(place_of(simulated_result).url, tmp_path / "result")
    kept = min((copy / "dtd").iterdir())
    for part in set((copy / "dtd").iterdir()) - set((copy / "dtd").glob("part-00000-*")):
        part.unlink()
    result, firms = open_result(copy), pd.read_parquet(kept)["firm_id"].unique()[:3].tolist()
    assert result.dtd(firms).equals(simulated_result.dtd(firms))
    assert result.explain(firms).equals(simulated_result.explain(firms))
    with pytest.raises(InputError, match="missing or damaged"):
        result.dtd()


def test_no_firms_give_no_rows(simulated_result):
    assert simulated_result.dtd([]).equals(simulated_result.dtd().iloc[:0])
