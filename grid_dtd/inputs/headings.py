"""Column headings, and what makes two of them the same."""

import re
from functools import lru_cache

UNHEADED = "(no heading)"  # in a layout, a first column with nothing above it

_UNIT_SUFFIX = re.compile(r"\s*[(\[]\s*([A-Z]{3}|%)\s*[)\]]\s*$")
_NO_HEADING = re.compile(r"|Unnamed: 0|\.\.\.1|__index_level_0__")  # as pandas and R write it back
_ID = re.compile(
    r"(?i)\b(id|no|nr|num|number|code|key|name|firm|firma|company|comp|issuer|entity|instrument|"
    r"security|ric|tic|cik|lei)\W*$|ticker|symbol|isin|cusip|sedol|figi|perm(no|co|id)|gvkey|"
    r"stkcd|(firm|comp|company|sec)(id|no)$|代码|代碼|简称|簡稱|名称|コード|종목|код|тикер"
)
_COUNT = re.compile(r"(?i)shares|employees|trades")  # as in "Treasury Shares Number"


@lru_cache(2**16)
def plain_name(name: str) -> str:
    """A column name without case, punctuation, or a suffix such as (HKD)."""
    return re.sub(r"[\W_]", "", _UNIT_SUFFIX.sub("", name.upper()).casefold())


def unit_suffix(name: str) -> str | None:
    found = _UNIT_SUFFIX.search(name.upper())
    return found[1] if found else "%" if "%" in name else None


def looks_like_id(name: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)
    return _ID.search(words) is not None and not _COUNT.search(words)


def is_unheaded(name: str) -> bool:
    return _NO_HEADING.fullmatch(name) is not None
