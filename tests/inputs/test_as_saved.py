"""A file as people save it gives the same bits as a clean one."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import grid_dtd
from grid_dtd.stages.partitioning import Partitioning
from tests.support.panels import assert_same_bits, assert_same_dtd, tables, write_csvs


def clean_tables():
    made = tables(["NA", "007", "Ørsted"], end="2020-04-30")
    made["market"]["market_cap"] = (made["market"]["market_cap"] * 4).round(2)
    made["statements"].loc[0, "current_liabilities"] = np.nan
    made["firms"] = made["firms"].assign(
        financial=[True, False, False], name=["A, B", 'The "C"', "D\nE"]
    )
    return made


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def text(write, suffix=".csv", encoding="utf-8"):
    return lambda frame, stem: stem.with_suffix(suffix).write_bytes(write(frame).encode(encoding))


def numbers(write, **options):
    return text(lambda frame: csv(frame, float_format=write, **options))


def dates(spelling):
    return text(lambda frame: csv(frame, date_format=spelling))


def zipped(frame, stem):
    with zipfile.ZipFile(stem.with_suffix(".zip"), "w") as archive:
        archive.writestr("export/data.csv", csv(frame))
        archive.writestr("__MACOSX/._data.csv", b"\0\5")


def recast(frame, kind, change):
    return frame.assign(
        **{name: change(frame[name]) for name in frame if frame[name].dtype.kind == kind}
    )


def titled_workbook(frame, stem):
    with pd.ExcelWriter(stem.with_suffix(".xlsx")) as book:
        pd.DataFrame({"Read me": ["Notes"]}).to_excel(book, sheet_name="About", index=False)
        frame.to_excel(book, index=False, startrow=3, startcol=1)
        book.sheets["Sheet1"].write_row(0, 0, ["Date:", "2024-01-31"])


GERMAN = str.maketrans(",.", ".,")
FULL_WIDTH = str.maketrans("0123456789.", "０１２３４５６７８９．")
WAYS = {
    "byte-order mark": text(csv, encoding="utf-8-sig"),
    "utf-16": text(lambda f: csv(f, sep="\t", lineterminator="\r\n"), ".txt", "utf-16"),
    "utf-16 unmarked": text(csv, encoding="utf-16-le"),
    "windows-1252": text(csv, encoding="cp1252"),
    "old mac line ends": text(lambda f: csv(f.replace("D\nE", "D"), lineterminator="\r")),
    "tabs": text(lambda f: csv(f, sep="\t"), ".tsv"),
    "text named xls": text(lambda f: csv(f, sep="\t"), ".xls"),
    "all quoted": text(lambda f: csv(f, quoting=1)),
    "decimal commas": text(lambda f: "sep=;\n" + csv(f, sep=";", decimal=",")),
    "quoted decimal commas": text(lambda f: csv(f, decimal=",")),
    "thousands": numbers("{:,.4f}".format),
    "german thousands": numbers(lambda x: f"{x:,.4f}".translate(GERMAN), sep=";"),
    "french thousands": numbers(
        lambda x: f"{x:,.4f}".replace(",", "\u202f").replace(".", ","), sep=";"
    ),
    "currency signs": numbers(" ${:,.4f} ".format),
    "full-width digits": numbers(lambda x: f"{x:.4f}".translate(FULL_WIDTH)),
    "exponents": numbers("{:.9E}".format),
    "#N/A": text(lambda f: csv(f, na_rep="#N/A")),
    "capitals": text(
        lambda f: csv(
            recast(f, "b", lambda c: c.map({True: "YES", False: "no"})).rename(columns=str.upper)
        )
    ),
    "spaced names": text(
        lambda f: csv(f.rename(columns=lambda n: f" {n.replace('_', ' ').title()} "))
    ),
    "columns reversed, and more": text(lambda f: csv(f.iloc[:, ::-1].assign(comment="x"))),
    "title and notes": text(lambda f: f"Vendor export, 2024\n\n{csv(f)}\nSource: our vendor\n"),
    "empty rows": text(
        lambda f: csv(f.reindex([0, -1, *f.index[1:], -1]).astype(object)) + " \n\n"
    ),
    "trailing delimiter": text(lambda f: csv(f.assign(x=None)).replace(",x\n", "\n", 1)),
    "row numbers, header short": text(lambda f: csv(f, index=True, index_label=False)),
    "no last line break": text(lambda f: csv(f).rstrip()),
    "a total row": text(
        lambda f: csv(
            pd.concat(
                [f, f.select_dtypes(float).sum().to_frame().T.assign(**{f.columns[0]: "Total"})]
            )
        )
    ),
    "compact dates": dates("%Y%m%d"),
    "american dates": dates("%m/%d/%Y"),
    "british dates": dates("%d/%m/%Y"),
    "short years": dates("%d/%m/%y"),
    "short years first": dates("%y/%m/%d"),
    "dotted dates": dates("%d.%m.%Y"),
    "sas dates": dates("%d%b%Y"),
    "long dates": dates("%A, %B %d, %Y"),
    "timestamps": dates("%Y-%m-%dT16:00:00-05:00"),
    "excel serials": text(
        lambda f: csv(recast(f, "M", lambda c: (c - pd.Timestamp("1899-12-30")).dt.days))
    ),
    "gzip": lambda f, stem: stem.with_suffix(".csv.gz").write_bytes(gzip.compress(csv(f).encode())),
    "zip": zipped,
    "parquet with time zones": lambda f, stem: recast(
        f, "M", lambda c: c.dt.tz_localize("Asia/Tokyo")
    ).to_parquet(stem.with_suffix(".parquet")),
    "partitioned parquet": lambda f, stem: f.to_parquet(stem, partition_cols=[f.columns[0]]),
    "workbook": titled_workbook,
    "stata": lambda f, stem: f.to_stata(stem.with_suffix(".dta"), write_index=False, version=118),
}


@pytest.fixture(scope="module")
def expected(run):
    return run(clean_tables())


@pytest.mark.parametrize("way", WAYS)
def test_all_four_tables_saved_this_way(run, expected, tmp_path, way):
    for number, frame in enumerate(clean_tables().values()):
        WAYS[way](frame, tmp_path / f"file{number}")
    assert_same_bits(run(tmp_path), expected)


def test_a_sas_transport_file(run, expected, tmp_path):
    """The format allows names of eight letters, as Compustat's are."""
    made = clean_tables()
    sheets = recast(made.pop("statements"), "M", lambda c: (c - pd.Timestamp("1960-01-01")).dt.days)
    sheets.columns = ["id", "datadate", "rdq", "at", "lct", "dltt", "lt"]
    sheets["dlc"] = 0.0
    pyreadstat.write_xport(sheets, str(tmp_path / "funda.xpt"), file_format_version=5)
    config = {"statements": {"columns": {"firm_id": "id"}}}
    assert_same_bits(run(write_csvs(tmp_path, made), config=config), expected)


@pytest.mark.parametrize(
    ("heading", "cell"), [("rate", "2.15%"), ("rate", "2,15 %"), ("Rate (%)", 2.15)]
)
def test_a_rate_marked_as_percent(run, expected, tmp_path, heading, cell):
    made = clean_tables()
    made["rates"] = made["rates"].assign(rate=cell).rename(columns={"rate": heading})
    assert_same_dtd(run(write_csvs(tmp_path, made)), expected, tolerance=1e-12)


def test_an_economy_spelt_in_several_ways_is_one_economy(run, expected):
    made = clean_tables()
    made["firms"]["economy"], made["rates"]["economy"] = ["us", "US", "U.S."], "Us"
    result = run(made)
    assert_same_bits(result, expected)
    assert "Economy 'us' is taken as 'US'." in result.summary["notes"]


def test_a_stray_byte_does_not_garble_the_rest_of_a_utf8_file(run, expected, tmp_path):
    write_csvs(tmp_path, clean_tables())
    with (tmp_path / "market.csv").open("ab") as file:
        file.write(b"Source: Caf\xe9 Data\n")
    assert_same_bits(run(tmp_path), expected)


def test_frames_with_an_index_categories_and_mixed_objects(run, expected):
    made = clean_tables()
    made["market"] = made["market"].astype({"firm_id": "category"}).set_index(["firm_id", "date"])
    made["rates"] = made["rates"].set_index("date").rename_axis(None)
    made["statements"]["current_liabilities"] = ["n/a", 200, "200", 200.0, 200, 200]
    assert_same_bits(run(made), expected)


def test_ids_stored_as_floats_match_ids_stored_as_text(run):
    made = tables(["10001", "10002"])
    assert_same_bits(run(made | {"market": made["market"].astype({"firm_id": float})}), run(made))


def test_linked_files_are_read_and_an_earlier_result_is_not(run, client, expected, tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    (folder / "linked").symlink_to(write_csvs(tmp_path / "elsewhere", clean_tables()))
    (folder / "loop").symlink_to(folder)
    for name in ("first", "second"):
        assert_same_bits(grid_dtd.run(folder, folder / name, client=client), expected)


def test_a_large_csv_is_cut_between_workers_without_losing_a_line(run, tmp_path):
    """In date order, so that most pieces hold no date that shows the day from the month."""
    made = tables([f"F{i}" for i in range(400)], end="2020-03-31")
    market = made["market"].sort_values("date")
    write_csvs(
        tmp_path, made | {"market": market.assign(date=market["date"].dt.strftime("%d/%m/%Y"))}
    )
    result = run(tmp_path, partitioning=Partitioning(piece_rows=1500))
    assert result.summary["tasks_by_stage"]["split"] > 10
    assert result.summary["set_aside"] == {}
    assert_same_bits(result, run(made))


def test_ids_of_sixteen_digits_that_were_stored_as_floats_stay_apart(run):
    ids = [1234567890123456.0, 1234567890123457.0]
    assert run(tables(ids)).dtd()["firm_id"].unique().tolist() == [f"{i:.0f}" for i in ids]
