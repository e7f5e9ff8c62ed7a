import pytest

from tests.support.panels import tables


@pytest.fixture(scope="session")
def hostile_result(run):
    """Ids, names and an economy that a page or a spreadsheet could take for code."""
    ids = ["007", "=1+1", "</script><b>x", "__proto__"]
    made = tables(ids, end="2021-06-30")
    names = ["<img src=x onerror=alert(1)>", "@SUM(A1)", "{{ 7 * 7 }}", "Société <!--"]
    made["firms"] = made["firms"].assign(name=names, economy="<b>Åland")
    made["rates"] = made["rates"].drop(columns="economy")
    return run(made)
