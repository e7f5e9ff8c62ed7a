import openpyxl
import pandas as pd
import pytest

from grid_dtd import InputError
from grid_dtd.export import export as exporting
from grid_dtd.storage.place import Place
from grid_dtd.store.result import place_of
from tests.support.command import assert_refused, grid_dtd

DATES = ["date", "obs_date", "jump_date"]
READERS = {
    "csv": lambda path: pd.read_csv(path, dtype={"firm_id": str}, parse_dates=DATES),
    "parquet": pd.read_parquet,
    "xlsx": lambda path: pd.read_excel(path, dtype={"firm_id": str}, engine="openpyxl"),
    "dta": lambda path: pd.read_stata(path).astype(dict.fromkeys(DATES, "M8[us]")),
}


@pytest.mark.parametrize("suffix", READERS)
def test_each_format_holds_the_chosen_rows_and_the_ids_zeros(simulated_result, tmp_path, suffix):
    firms, path = ["000003", "000150", "000001"], tmp_path / f"out.{suffix}"
    finished = grid_dtd(
        "export", place_of(simulated_result), path, "--firms", *firms, "--end", "2022-06"
    )
    expected = simulated_result.dtd(firms, end="2022-06-30")
    assert f"Wrote {len(expected)} rows" in finished.stdout, finished.stderr
    assert expected["dtd"].isna().any()
    exact = suffix in ("parquet", "dta")  # Excel keeps 16 digits, and pandas parses text inexactly
    pd.testing.assert_frame_equal(
        READERS[suffix](path), expected, check_dtype=False, check_exact=exact
    )


def test_a_large_export_is_streamed_and_whole(simulated_result, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "_SORTED_ROWS", 0)
    exporting.export(simulated_result, Place.of(tmp_path / "all.csv"), None, None, None)
    rows = READERS["csv"](tmp_path / "all.csv").sort_values(
        "firm_id", kind="stable", ignore_index=True
    )
    pd.testing.assert_frame_equal(rows, simulated_result.dtd(), check_dtype=False)


def test_text_stays_text_in_a_spreadsheet(hostile_result, tmp_path):
    for name in ("a.xlsx", "a.csv"):
        _, remarks = exporting.export(hostile_result, Place.of(tmp_path / name), None, None, None)
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["dtd"]["A"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {
        (firm, "s") for firm in hostile_result.dtd()["firm_id"]
    }
    assert "'=1+1" in set(READERS["csv"](tmp_path / "a.csv")["firm_id"])
    assert remarks[0].startswith("18 cells")


def test_more_rows_than_excel_holds_are_refused_before_writing(
    simulated_result, tmp_path, monkeypatch
):
    monkeypatch.setitem(exporting._MOST_ROWS, ".xlsx", (1000, "an Excel sheet holds"))
    with pytest.raises(InputError, match="an Excel sheet holds 1,000.*--firms"):
        exporting.export(simulated_result, Place.of(tmp_path / "a.xlsx"), None, None, None)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a.json"], [".csv"]),
        (["a.csv", "--firms", "3"], ["no firm '3'"]),
        (["a.csv", "--start", "2030"], ["No row matches"]),
        (["a.csv", "--end", "soon"], ["soon"]),
        (["{result}/sector_delta.parquet"], ["part of the result"]),
    ],
)
def test_a_mistake_gets_one_message(simulated_result, tmp_path, arguments, words):
    result = place_of(simulated_result)
    assert_refused(
        grid_dtd("export", result, *(a.format(result=result) for a in arguments), cwd=tmp_path),
        *words,
    )
    assert not list(tmp_path.iterdir())
