"""Dates as people write them. A date is returned as its day number, or None if unreadable."""

import calendar
import datetime as dt
import re
from collections.abc import Callable, Iterable

from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY

_EPOCH = dt.date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, None)
}
_TIME = re.compile(r"(?:(?<=\d)T|[\s:,]+)\d{1,2}:\d\d.*$", re.IGNORECASE)
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")
_QUARTER = re.compile(r"(?:q([1-4])\W*(\d{4})|([1-4])q\W*(\d{4})|(\d{4})\W*q([1-4]))")
_TRIPLE = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_PERIOD = re.compile(r"(?:FY ?)?(19[5-9]\d|20\d\d)(\d\d)?(?:\.0|年)?", re.IGNORECASE)
_EXCEL_SERIALS = range(27_000, 73_051)  # 1973 to 2099; lower ones may as well be SAS's
_EXCEL_1970, _SAS_1970 = 25_569, 3_653


def _day(year: int, month: int, day: int | None = None) -> int | None:
    """With no day, the month's last."""
    if year <= dt.date.today().year % 100 + 1:
        year += 2000
    elif 50 <= year < 100:  # in between lies no data, only a day mistaken for a year
        year += 1900
    try:
        last = calendar.monthrange(year, month)[1]
        number = dt.date(year, month, last if day is None else day).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None
    return number if FIRST_DAY <= number <= LAST_DAY else None


def _date_part(text: str) -> str:
    return _FILLER.sub("", _TIME.sub("", text).lower()).strip(" ,'")


def _in_order(triple: re.Match[str], order: str) -> int | None:
    parts = dict(zip(order, map(int, triple.group(1, 3, 4)), strict=True))
    return _day(parts["y"], parts["m"], parts["d"])


def field_order(texts: Iterable[str]) -> str | None:
    """ "dmy", "mdy" or "ymd", if dates such as 13/01/2020 show which; "mixed" if they disagree."""
    triples = [found for text in texts if (found := _TRIPLE.fullmatch(_date_part(text)))]
    orders = ["dmy", "mdy"] + ["ymd"] * all(len(triple[4]) == 2 for triple in triples)
    days = {order: [_in_order(triple, order) for triple in triples] for order in orders}
    readable = {order: [day for day in days[order] if day is not None] for order in orders}
    most = max(map(len, readable.values()))
    if most == 0:
        return None
    if most < 0.9 * sum(
        any(d is not None for d in row) for row in zip(*days.values(), strict=True)
    ):
        return "mixed"
    best = [order for order in orders if len(readable[order]) == most]
    if best != ["ymd"]:  # two-digit years come last, unless the dates show otherwise
        best = [order for order in best if order != "ymd"]
    return best[0] if len(best) == 1 else None


def is_date_format(date_format: str) -> bool:
    """Whether a date survives being written and read in it. With %M for %m, it does not."""
    sample = dt.datetime(2021, 12, 31)
    try:
        return parse_with_format(sample.strftime(date_format), date_format) == _day(2021, 12, 31)
    except (re.error, ValueError):
        return False


def parse_with_format(text: str, date_format: str) -> int | None:
    """A year or a month stands for its last day, as any earlier one would look ahead."""
    for candidate in (text, _TIME.sub("", text)):
        try:
            date = dt.datetime.strptime(candidate, date_format)
        except ValueError:
            continue
        has_day = "%d" in date_format or "%j" in date_format
        has_month = has_day or re.search("%[mbB]", date_format)
        return _day(date.year, date.month if has_month else 12, date.day if has_day else None)
    return None


def parse_date(text: str, order: Callable[[str], str], from_1960: bool = False) -> int | None:
    """`order` is asked for the order of day and month, with an example, only if it matters."""
    date = _date_part(text)
    if number := re.fullmatch(r"(-?\d+)(?:\.\d*)?", date):
        return _from_number(int(number[1]), from_1960)
    if triple := _TRIPLE.fullmatch(date):
        return _in_order(triple, order(text))
    if quarter := _QUARTER.fullmatch(date):
        part, year = sorted(int(group) for group in quarter.groups() if group)
        return _day(year, 3 * part)

    numbers, words = re.findall(r"\d+", date), re.findall(r"[a-z]+", date)
    if not words and len(numbers) in (2, 3) and len(numbers[0]) == 4:
        return _day(*map(int, numbers))
    if len(words) != 1 or words[0] not in _MONTHS:
        return None
    month = _MONTHS[words[0]]
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return _day(int(numbers[0]), month)
    if len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _day(int(year), month, int(day))
    return None


def parse_period(text: str) -> int | None:
    """The last day of a bare year or month, such as 2019, FY2019, 2019年 or 201906."""
    found = _PERIOD.fullmatch(text.strip())
    return _day(int(found[1]), int(found[2] or 12)) if found else None


def looks_like_date(text: str) -> bool:
    """Whether it is a date in some order of day and month. A number must be as 20200131."""
    if re.fullmatch(r"-?[\d,]*(\.\d*)?", text) and not re.fullmatch(r"\d{8}", text):
        return False
    return any(parse_date(text, lambda _, o=o: o) is not None for o in ("dmy", "mdy"))  # type: ignore[misc]


def _from_number(number: int, from_1960: bool) -> int | None:
    if number >= 10_000_000:
        return _day(number // 10_000, number // 100 % 100, number % 100)
    if from_1960:
        return number - _SAS_1970 if FIRST_DAY <= number - _SAS_1970 <= LAST_DAY else None
    return number - _EXCEL_1970 if number in _EXCEL_SERIALS else None
