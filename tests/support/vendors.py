"""Tables in our own names, rewritten as vendors deliver them."""

import pandas as pd

GVKEYS = ["001004", "012345"]
ITEMS = {
    "total_assets": "at",
    "current_liabilities": "lct",
    "long_term_debt": "dltt",
    "total_liabilities": "lt",
}
BLOOMBERG = {
    "market_cap": "CUR_MKT_CAP(HKD)",
    "current_liabilities": "BS_CUR_LIAB(HKD)",
    "long_term_debt": "BS_LT_BORROW(HKD)",
    "total_liabilities": "BS_TOT_LIAB2(HKD)",
    "total_assets": "BS_TOT_ASSET(HKD)",
}


def wrds(twin):
    """The twin as WRDS delivers it: firm i is PERMCO 20 + i, with the one PERMNO 10 + i."""
    market = twin["market"]
    number = market["firm_id"].map(GVKEYS.index)
    crsp = {
        "PERMNO": 10 + number,
        "PERMCO": 20 + number,
        "date": market["date"].dt.strftime("%Y%m%d"),
    }
    sheets = twin["statements"].rename(columns={k: f"{v}q" for k, v in ITEMS.items()})
    sheets = sheets.rename(
        columns={"firm_id": "gvkey", "period_end": "datadate", "available_date": "rdq"}
    )
    links = {
        "gvkey": [1004, 12345],
        "LINKTYPE": "LC",
        "LINKPRIM": "P",
        "LPERMNO": [10, 11],
        "LPERMCO": [20, 21],
    }
    return {
        "crsp": pd.DataFrame(
            {**crsp, "PRC": market["market_cap"] / 4, "SHROUT": 4000, "SICCD": "3571"}
        ),
        "comp": sheets.assign(gvkey=sheets["gvkey"].astype(int), curcdq="USD"),
        "link": pd.DataFrame({**links, "LINKDT": "19900102", "LINKENDDT": ["E", ""]}),
        "fred": pd.DataFrame({"observation_date": twin["rates"]["date"], "DGS1": 2.15}),
    }


def flat(twin):
    sheets = twin["statements"].rename(columns={"available_date": "date"}).sort_values("date")
    daily = pd.merge_asof(twin["market"].sort_values("date"), sheets, on="date", by="firm_id")
    return daily.assign(rate=0.0215)
