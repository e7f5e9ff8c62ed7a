"""Short names in a legacy code page."""

import pandas as pd
import pytest

from grid_dtd.inputs.formats.encoding import to_utf8
from grid_dtd.panel.tally import Tally
from grid_dtd.store.result import reader_of
from tests.support.panels import tables, warnings, write_csvs


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1251", ["Лукойл"]),
        ("cp1251", ["ВТБ", "МТС"]),
        ("cp1251", ["ПАО «Газпром»", "Сбербанк"]),
        ("gbk", ["万科A"]),
        ("gbk", ["茅台"]),  # these bytes are valid UTF-8 too
        ("gbk", ["平安银行", "*ST海润"]),
        ("big5", ["台積電"]),
        ("big5", ["鴻海", "中華電"]),
        ("cp932", ["トヨタ自動車"]),
        ("cp949", ["삼성전자", "현대자동차", "포스코"]),
        ("cp1252", ["Nestlé", "Münchener Rück", "Ørsted", "Ação"]),
    ],
)
def test_a_few_names_are_read_right_and_the_guess_is_told(page, names):
    text, tally = "".join(f"{i},{name},US\n" for i, name in enumerate(names)), Tally()
    assert to_utf8(text.encode(page), None, "firms.csv", tally).decode() == text
    [warning] = tally.suspicious
    assert "guessed" in warning


@pytest.mark.parametrize("name", ["Лукойл", "Ação", "Łódź", "Ελλάς", "茅台", "Crédit", "Åé"])
def test_utf8_is_left_alone(name):
    tally = Tally()
    assert to_utf8(name.encode(), None, "firms.csv", tally).decode() == name
    assert not tally.suspicious


def test_an_old_stata_file_in_a_code_page(run, tmp_path):
    made = tables()
    firms = made.pop("firms").assign(name="Лукойл".encode("cp1251").decode("latin-1"))
    pd.DataFrame(firms).to_stata(write_csvs(tmp_path, made) / "firms.dta", write_index=False)
    result = run(tmp_path)
    assert reader_of(result).firms()["name"].tolist() == ["Лукойл"]
    assert "guessed" in warnings(result)
