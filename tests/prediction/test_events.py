"""Events as vendors list them."""

import pandas as pd
import pytest

from grid_dtd import InputError
from grid_dtd.inputs.config import load_config
from grid_dtd.inputs.tables.events import read_events
from grid_dtd.panel.dates import as_dates
from grid_dtd.panel.tally import Tally
from grid_dtd.prediction.history import load_history
from grid_dtd.prediction.rows import rows_of
from grid_dtd.prediction.sample import ask, month_name, take_sample
from tests.support.panels import tables, write_csvs
from tests.support.vendors import GVKEYS, wrds

IDS = pd.Index([*GVKEYS, *map(str, range(1, 10))])
D, X = "default", "exit"


@pytest.fixture
def read(tmp_path):
    def read(text, broad=False, name="list.csv", config=None, tally=None):
        (tmp_path / name).write_text(text.replace(" | ", "\n") + "\n")
        sections = load_config(config).events
        found = read_events(tmp_path / name, sections, broad, IDS, {}, tally or Tally())
        read.dates = list(map(str, as_dates(found["day"])))
        return {IDS[f]: D if d else X for f, d in found[["firm", "is_default"]].to_numpy(int)}

    return read


@pytest.mark.parametrize(
    ("text", "narrow", "broad"),
    [
        (
            "PERMNO,DLSTDT,DLSTCD | 1,20081015,574 | 2,20081015,233 | 3,20241231,100 | "
            "4,20081015,552 | 5,20081015,450 | 6,20081015,501 | 7,20081015,585",
            {"1": D, "2": X, "4": X, "5": X, "6": X, "7": X},
            {"1": D, "2": X, "4": D, "5": D, "6": X, "7": X},
        ),
        (
            "permno,delistingdt,delactiontype,delreasontype | 1,2008-10-15,GDR,BKPY | "
            "2,2008-10-15,MER,UNAV | 3,2024-12-31,N/A,NACT | 4,2008-10-15,GDR,LP | "
            "5,2008-10-15,GLI, | 6,2008-10-15,GDR,MVNM",
            {"1": D, "2": X, "4": X, "5": X, "6": X},
            {"1": D, "2": X, "4": D, "5": D, "6": X},
        ),
        (
            "gvkey,datadate,at,dldte,dlrsn | 1004,20061231,5,2008-10-15,02 | "
            "1004,20071231,6,2008-10-15,02 | 12345,20071231,7,2008-10-15,3 | 7,20071231,8,,",
            {"001004": D, "012345": X},
            {"001004": D, "012345": D},
        ),
        (
            "NameCorp,Chapter,GvkeyBefore,DateFiled | A,11,1004,10/15/2008 | B,no,12345,1/2/09",
            {"001004": D},
            {"001004": D},
        ),
        ("Ticker;Default date | 1;15.10.2008", {"1": D}, {"1": D}),
        (
            "id,date,default | 1,2008-10-15,1 | 2,2008-10-15,0 | 3,2008-10-15,2",
            {"1": D, "3": X},
            {"1": D, "3": X},
        ),
        ("PERMNO,date,event | 1,2008-10-15,Bankruptcy", {"1": D}, {"1": D}),
    ],
)
def test_each_layout(read, text, narrow, broad):
    assert read(text) == narrow
    assert read.dates == ["2008-10-15"] * len(narrow)
    assert read(text, broad=True) == broad


def test_another_layout_is_mapped_and_what_is_lost_is_counted(read):
    config = {"events": {"columns": {"firm_id": "Nr", "date": "Tag"}, "where": {"Art": "I"}}}
    tally, text = Tally(), "Nr,Tag,Art | 1,2008-10,I | 2,2008-10,F | 77,2008-10,I | 3,,I"
    assert (read(text, config=config, tally=tally), read.dates) == ({"1": D}, ["2008-10-31"])
    assert list(tally.set_aside.values()) == [1, 1, 1]
    assert tally.examples["defaults that match no firm"] == ["77"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("firm_id,date,event | 1,2008-10-15,downgrade", "'downgrade' is neither default nor exit"),
        ("firm_id,date,type | 1,2008-10-15,exit", "column 'type'.*events.columns.event=type"),
        ("firm_id,date,y | 1,2008-10,0 | 1,2008-11,0 | 1,2008-12,1", "too many rows for each firm"),
        ("PERMNO,date,DelActionType | 1,2008-10-15,MER", "looks like CRSP delistings .CIZ."),
        ("gvkey,dldte | 1004,2008-10-15", "Compustat deletions, but has no column 'dlrsn'"),
        ("firm_id,date | 1004,2008-10-15", "lost its leading zeros"),
        ("a,b | 1,2", "no table of events.*Its columns begin: a, b"),
        ("firm_id,date,event | 1,2008-10-15,0", "lists no event"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, words):
    with pytest.raises(InputError, match=f"list.csv.*{words}"):
        read(text)


def test_in_a_folder_only_the_events_are_read(simulated):
    events = pd.read_parquet(simulated / "events.parquet")
    truth = pd.read_parquet(simulated / "truth.parquet")
    found = read_events(simulated, (), False, pd.Index(truth["firm_id"]), {}, Tally())
    assert len(found) == len(events) == truth["delisted"].notna().sum()
    assert found["firm"][found["is_default"]].tolist() == truth.index[truth["defaulted"]].tolist()


@pytest.mark.parametrize("joined_by", ["the result", "the result, unlinked", "the link table"])
def test_crsps_ids_join_as_the_prices_did_and_a_firm_leaves_with_its_last_class(
    run, tmp_path, joined_by
):
    made = wrds(tables(GVKEYS, end="2021-12-31"))
    crsp = made["crsp"]
    second = crsp[(crsp["PERMNO"] == 10) & (crsp["date"] <= "20200915")].assign(PERMNO=21, SHROUT=9)
    made["crsp"] = pd.concat([crsp[(crsp["PERMNO"] == 10) | (crsp["date"] <= "20210310")], second])
    made["link"].loc[1, "LINKENDDT"] = "20210310"
    delistings = pd.DataFrame(
        {
            "PERMNO": [21, 11],
            "PERMCO": [20, 21],
            "DLSTDT": [20200915, 20210316],
            "DLSTCD": [331, 574],
        }
    )
    if "unlinked" in joined_by:  # PERMNO 21 is then not the firm 21
        del made["link"]
        made["comp"]["gvkey"] = made["comp"]["gvkey"].map({1004: "20", 12345: "21"})
        made["comp"] = made["comp"].rename(columns={"gvkey": "company"})
    config = (
        {"statements": {"columns": {"firm_id": "company"}}} if "unlinked" in joined_by else None
    )
    result = run(write_csvs(tmp_path / "in", made), config=config)
    events = delistings.drop(columns="PERMCO")
    if joined_by == "the link table":
        result, events = result.dtd(), {"delistings": delistings, "links": made["link"]}
    sample = take_sample(
        load_history(rows_of(result), ["dtd"]), ask(events, "2021-12", 1, False, ())
    )
    assert sample.at_risk.defaults.tolist() == [False, True]
    assert list(map(month_name, sample.at_risk.end)) == ["2299-12", "2021-03"]
    assert sample.tally.set_aside["exits of a share class whose firm traded on"] == 1
