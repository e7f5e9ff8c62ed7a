"""Small hand-made tables, and ways to compare results."""

from itertools import zip_longest

import numpy as np
import pandas as pd


def prices(firm, dates, seed=0, level=800.0, volatility=0.02):
    walk = np.random.default_rng(seed).normal(0, volatility, len(dates)).cumsum()
    return pd.DataFrame(
        {"firm_id": firm, "date": dates, "market_cap": (level * np.exp(walk)).round(4)}
    )


def statement(
    firm,
    period_end,
    available=None,
    assets=1000.0,
    current=200.0,
    long_term=300.0,
    total=700.0,
    **more,
):
    return {
        "firm_id": firm,
        "period_end": pd.Timestamp(period_end),
        "available_date": pd.Timestamp(available),
        "total_assets": assets,
        "current_liabilities": current,
        "long_term_debt": long_term,
        "total_liabilities": total,
        **more,
    }


def tables(firms=("A",), start="2020-01-01", end="2020-12-31", **replacements):
    """Firms priced on every weekday, with yearly statements in effect throughout."""
    dates = pd.bdate_range(start, end)
    sheets = [
        statement(
            firm, f"{year}-09-30", f"{year}-11-15", assets=1000.0 + 30 * i, total=700.5 + 25 * i
        )
        for firm in firms
        for i, year in enumerate(range(dates[0].year - 1, dates[-1].year + 1))
    ]
    made = {
        "market": pd.concat(
            [prices(f, dates, seed) for seed, f in enumerate(firms)], ignore_index=True
        ),
        "statements": pd.DataFrame(sheets),
        "rates": pd.DataFrame({"economy": "US", "date": dates, "rate": 0.0215}),
        "firms": pd.DataFrame({"firm_id": list(firms), "economy": "US", "financial": False}),
    }
    return made | {name: pd.DataFrame(table) for name, table in replacements.items()}


def read_tables(folder):
    """A simulation's tables as DataFrames."""
    names = {
        "market": "market",
        "statements": "statements",
        "rates": "rates.parquet",
        "firms": "firms.parquet",
    }
    made = {table: pd.read_parquet(folder / name) for table, name in names.items()}
    for frame in made.values():
        for column in frame.columns.intersection(["date", "period_end", "available_date"]):
            frame[column] = pd.to_datetime(frame[column])
    return made


def write_csvs(folder, made):
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in made.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder


def months(result, firm="A"):
    """A firm's rows, indexed as in "2020-03"."""
    rows = result.dtd(firms=firm)
    return rows.set_index(rows["date"].dt.strftime("%Y-%m"))


def assert_same_bits(result, other):
    pd.testing.assert_frame_equal(result.dtd(), other.dtd(), check_exact=True)
    pd.testing.assert_frame_equal(result.sector_delta(), other.sector_delta(), check_exact=True)


def assert_same_dtd(result, other, tolerance=1e-6):
    ours, theirs = result.dtd(), other.dtd()
    keys = ["firm_id", "date", "sector", "status", "n_obs"]
    pd.testing.assert_frame_equal(ours[keys], theirs[keys])
    assert theirs["dtd"].notna().any()
    for column in ("dtd", "sigma", "delta"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=0, atol=tolerance)


def quarterly(firms=("A", "B"), start="2020-01-01", end="2021-06-30"):
    """As `tables`, with a statement each quarter and no release dates."""
    periods = pd.date_range(pd.Timestamp(start) - pd.DateOffset(months=7), end, freq="QE")
    sheets = [
        statement(firm, period, None, 1000.0 + 9 * i + k, 200.0 + 7 * i, 300.0 - i, 700.0 + 8 * i)
        for k, firm in enumerate(firms)
        for i, period in enumerate(periods)
    ]
    made = tables(firms, start, end, statements=sheets)
    return made | {"statements": made["statements"].drop(columns="available_date")}


def turned(rows):
    return list(map(list, zip_longest(*rows)))


def write_grid(path, sheets):
    """A workbook from lists of rows, by sheet."""
    with pd.ExcelWriter(path) as book:
        for name, rows in sheets.items():
            pd.DataFrame(turned(turned(rows))).to_excel(
                book, sheet_name=name, header=False, index=False
            )


def series_rows(table, field, scale=1.0):
    """A row for each date: the date, and then each firm's figure."""
    date = "date" if "date" in table else "period_end"
    wide = table.pivot(index=date, columns="firm_id", values=field) * scale
    return [[day, *values] for day, values in zip(wide.index, wide.to_numpy(), strict=True)]


def assert_same_figures(result, other):
    """Money too: the vendor's unit has been brought to millions."""
    assert_same_dtd(result, other)
    np.testing.assert_allclose(result.dtd()["market_cap"], other.dtd()["market_cap"], rtol=1e-9)


def about_the_inputs(found):
    """Less the warnings that any result of so few firms has."""
    return {reason: value for reason, value in found.items() if "mostly from δ" not in reason}


def warnings(result):
    return " ".join(result.summary["suspicious"])
