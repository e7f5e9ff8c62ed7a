"""The fields that a column can be read as."""

from enum import Enum, auto


class Kind(Enum):
    TEXT = auto()
    DATE = auto()
    NUMBER = auto()
    RATE = auto()  # a number that may be in percent
    FLAG = auto()


BALANCE_SHEET = (
    "total_assets",
    "current_liabilities",
    "long_term_debt",
    "total_liabilities",
    "short_term_debt",
    "other_liabilities",
)
MONEY = ("market_cap", *BALANCE_SHEET, "book_equity")

KINDS = {
    **dict.fromkeys(["firm_id", "permno", "permco"], Kind.TEXT),
    **dict.fromkeys(["date", "period_end", "available_date", "link_start", "link_end"], Kind.DATE),
    **dict.fromkeys([*MONEY, "price", "shares"], Kind.NUMBER),
    **dict.fromkeys(["name", "economy", "sector", "sic", "currency"], Kind.TEXT),
    **dict.fromkeys(["indfmt", "datafmt", "consol", "link_type", "link_primary"], Kind.TEXT),
    "rate": Kind.RATE,
    "financial": Kind.FLAG,
}

# A row that lacks one of these cannot be placed.
KEY_FIELDS = ("firm_id", "date", "period_end")

# The fields that a config may map, for each table.
TABLE_FIELDS = {
    "market": ("firm_id", "date", "market_cap", "price", "shares"),
    "statements": (
        "firm_id",
        "period_end",
        "available_date",
        "date",
        *BALANCE_SHEET,
        "book_equity",
    ),
    "rates": ("date", "rate", "economy"),
    "firms": ("firm_id", "economy", "financial", "sic", "sector", "name"),
}
