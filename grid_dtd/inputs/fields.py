"""The fields that a column can be read as."""

from enum import Enum, auto

from grid_dtd.panel.ratios import FLOWS, ITEMS, MONEY_ITEMS


class Kind(Enum):
    TEXT = auto()
    DATE = auto()
    PERIOD = auto()  # a date that may be a bare year or month, which stands for its last day
    LIMIT = auto()  # a date that may be left open
    NUMBER = auto()
    RATE = auto()  # a number that may be in percent
    FLAG = auto()


DATES, NUMBERS = (Kind.DATE, Kind.PERIOD, Kind.LIMIT), (Kind.NUMBER, Kind.RATE)

BALANCE_SHEET = (
    "total_assets",
    "current_liabilities",
    "long_term_debt",
    "total_liabilities",
    "short_term_debt",
    "other_liabilities",
)
MONEY = ("market_cap", *BALANCE_SHEET, "book_equity")
FIGURES = (*MONEY, *MONEY_ITEMS, "price", "shares", "per_base")  # what a sheet's series can be

KINDS = {
    **dict.fromkeys(
        ["firm_id", "name", "economy", "sector", "sic", "group", "currency", "event"], Kind.TEXT
    ),
    **dict.fromkeys(["date", "available_date"], Kind.DATE),
    "period_end": Kind.PERIOD,
    **dict.fromkeys([*FIGURES, "period_months"], Kind.NUMBER),
    "rate": Kind.RATE,
    "financial": Kind.FLAG,
}

# A row that lacks one of these cannot be placed.
KEY_FIELDS = ("firm_id", "date", "period_end")

# The fields that a config may map, for each table.
TABLE_FIELDS = {
    "market": ("firm_id", "date", "market_cap", "price", "shares", "currency"),
    "statements": (
        "firm_id",
        "period_end",
        "available_date",
        "date",
        *BALANCE_SHEET,
        "book_equity",
        "shares",
        "currency",
        *ITEMS,
    ),
    "rates": ("date", "rate", "economy"),
    "firms": ("firm_id", "economy", "financial", "sic", "sector", "name"),
    "shares": ("firm_id", "shares", "date"),
    "fx": ("date", "currency", "per_base"),
    "income": ("firm_id", "period_end", "available_date", "period_months", *FLOWS),
}
EVENTS = "events"  # no part of a run
CONFIG_FIELDS = {**TABLE_FIELDS, EVENTS: ("firm_id", "date", "event")}
# What a layout makes of an event. A `DISTRESS` is a default only in the broad sense.
DEFAULT, DISTRESS, EXIT = "default", "distress", "exit"
LINKS = "links"  # a vendor's own table, by which its prices find their firms
