"""One currency for each firm: that of its prices, into which its statements are converted."""

import re

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.cleaning.repeats import collapse_repeats
from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY
from grid_dtd.panel.keys import key, latest, take
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.text import TEXT

_ISO_CODES = (
    "AED ARS ATS AUD BDT BEF BGN BHD BMD BRL BWP CAD CHF CLP CNY COP CYP CZK DEM DKK EEK EGP "
    "ESP EUR FIM FRF GBP GHS GRD HKD HRK HUF IDR IEP ILS INR ISK ITL JMD JOD JPY KES KRW KWD "
    "KZT LKR LTL LUF LVL MAD MTL MUR MXN MYR NAD NGN NLG NOK NZD OMR PEN PHP PKR PLN PTE QAR "
    "ROL RON RSD RUB SAR SEK SGD SIT SKK THB TND TRL TRY TWD UAH UGX USD VEF VND XOF ZAR ZMW "
)
CODES = frozenset(_ISO_CODES.split())

_SAME = {"RMB": "CNY", "CNH": "CNY", "GBX": "GBP", "NTD": "TWD", "€": "EUR", "£": "GBP"}
_SAME |= {"US$": "USD", "US DOLLAR": "USD", "EURO": "EUR", "HK$": "HKD", "人民币": "CNY"}
_CONVERTED = 100.0  # added to a precedence: a statement that needs no conversion comes first


def currency_code(label: str) -> str:
    return _SAME.get(label.strip().upper(), label.strip().upper())


def price_currencies(
    market: pd.DataFrame, firm_ids: pd.Index, tally: Tally
) -> tuple[pd.DataFrame, "pd.Series[str]"]:
    """The rows in their firm's commonest currency, and that currency by firm, if it is known."""
    if "currency" not in market:
        return market, pd.Series(index=range(len(firm_ids)), dtype=TEXT)
    counts = market.groupby(["firm", "currency"], observed=True).size().reset_index(name="rows")
    counts = counts.astype({"currency": TEXT}).sort_values(["rows", "currency"])
    own = counts.groupby("firm")["currency"].last().reindex(range(len(firm_ids)))
    if counts["firm"].duplicated().any():
        stated = market["currency"].astype(TEXT)
        other = stated.notna() & (stated != own.to_numpy()[market["firm"]])
        reason = "market: in another currency than most of the firm's prices"
        tally.drop(reason, other, firm_ids[market["firm"][other].unique()])
        market = market[~other]
    return market.drop(columns="currency"), own


def convert_statements(
    rows: pd.DataFrame,
    money: list[str],
    of_prices: "pd.Series[str]",
    fx: pd.DataFrame,
    firm_ids: pd.Index,
    settings: Settings,
    tally: Tally,
) -> pd.DataFrame:
    """Each is converted once, at the last rate on or before its period's end, or set aside."""
    own, rows = rows["currency"].astype(TEXT), rows.drop(columns="currency")
    wanted = pd.Series(of_prices.to_numpy()[rows["firm"]], rows.index, dtype=TEXT)
    _remark_on_unknown(own[wanted.isna()], rows["firm"], firm_ids, tally)
    differs = own.notna() & wanted.notna() & (own != wanted)
    # A sign such as $ may well stand for the other's code.
    is_unclear = differs & (_is_code(own) != _is_code(wanted))
    doubt = "statements used as they stand, as their currency or the prices' is no ISO code"
    tally.suspect(doubt, is_unclear, (own + " and " + wanted)[is_unclear].unique())
    foreign = (differs & ~is_unclear).to_numpy()
    if not foreign.any():
        return rows

    day = rows.get("first_seen", rows["period_end"]).fillna(rows["period_end"]).to_numpy(np.int64)
    (into, into_age), (out_of, out_age) = (_per_base(fx, side, day) for side in (wanted, own))
    factor = np.where(foreign, into / out_of, 1.0)
    for (source, target), at in rows[foreign].groupby([own, wanted]).groups.items():
        known = np.isfinite(factor[rows.index.get_indexer(at)])
        firms = rows["firm"][at]
        reason = f"statements: in {source}, with no exchange rate into the prices' {target}"
        tally.drop(reason, ~known, firm_ids[firms[~known].unique()])
        reason = f"statements: converted from {source} into the prices' {target}"
        tally.fill(reason, known, firm_ids[firms[known].unique()])
    is_old = foreign & (np.maximum(into_age, out_age) > settings.rate_life_days)
    doubt = "statements converted at an exchange rate that is older than rate_life_days"
    tally.suspect(doubt, is_old, firm_ids[rows["firm"][is_old].unique()])

    rows = rows.assign(
        **{name: rows[name] * factor for name in money},
        precedence=np.nan_to_num(rows.get("precedence", 0.0)) + _CONVERTED * foreign,
    )
    return rows[np.isfinite(factor)]


def _is_code(labels: "pd.Series[str]") -> "pd.Series[bool]":
    return labels.isin([x for x in labels.dropna().unique() if re.fullmatch("[A-Z]{3}", x)])


def _remark_on_unknown(
    own: "pd.Series[str]", firm: "pd.Series[int]", firm_ids: pd.Index, tally: Tally
) -> None:
    """`own` are the currencies of the statements of firms whose prices name none."""
    if own.notna().any():
        tally.note(
            "Where prices name no currency, they are taken to be in that of the firm's statements. "
            "If they are not, give it: --set market.constants.currency=USD."
        )
    counts = own.groupby(firm).nunique()
    firms = firm_ids[counts.index[counts > 1]]
    tally.suspect(
        "firms whose statements change currency, while prices name none", len(firms), firms
    )


def clean_exchange_rates(fx: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    """Sorted by currency and date. A currency that is always 1 is the base, on every day."""
    given = np.isfinite(fx["per_base"]) & (fx["per_base"] > 0) & fx["currency"].notna()
    tally.drop("fx: no currency, or no rate above zero", ~given)
    codes, names = pd.factorize(fx["currency"][given].astype(TEXT), sort=True)
    fx = fx[given].assign(currency=codes).sort_values(["currency", "date"])
    fx, disputed = collapse_repeats(fx, ["currency", "date"], "fx", tally, pd.Index(names))
    fx = fx[~disputed]
    is_base = (fx["per_base"] == 1).groupby(fx["currency"]).transform("all")
    fx = fx.assign(currency=names[fx["currency"]], date=fx["date"].mask(is_base, FIRST_DAY))
    return fx.drop_duplicates()


def _per_base(fx: pd.DataFrame, currency: "pd.Series[str]", day: Ints) -> tuple[Floats, Floats]:
    """The last rate on or before each day, and its age."""
    codes, names = pd.factorize(fx["currency"])
    wanted = key(pd.Index(names).get_indexer(currency), day)
    found = latest(key(codes, fx["date"]), wanted, max_age=LAST_DAY - FIRST_DAY)
    dated = take(fx["date"], found)
    return take(fx["per_base"], found), np.where(dated == FIRST_DAY, 0, day - dated)
