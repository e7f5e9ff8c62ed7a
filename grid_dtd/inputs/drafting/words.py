"""What a heading probably means, in the languages that our users' files come in."""

import re

_LIABILITIES = r"liab|passi[fv]|pasivo|verbindlichk|負債|负债|부채|обязательств"
_DEBT = r"debt|borrow|loan|dettes?|deuda|d[ií]vida|schuld|借款|债务|債務|долг"
_OWED = f"({_LIABILITIES}|{_DEBT})"
_SHORT, _LONG = (
    r"short|\bst\b|kurzfr|court|cort[oa]|curto|短期|краткоср",
    r"long|\blt\b|langfr|larg[oa]|長期|长期|долгоср",
)
_CURRENT = r"curr?\b|current|流動|流动|유동|circulant"

# The first that matches is taken.
_FIELDS = {
    "available_date": r"announc|releas|publi|fil(ed|ing)|\brdq|披露|公告|发布",
    "period_end": r"period|fiscal|quarter|\bfy|stichtag|截止|报告期|年月$|年度",
    "date": r"\b(dates?|day|dt|tag|jour)\b|^data$|datum|fecha|日期|年月日|日付|일자|дата",
    "currency": r"currenc|\bccy|währung|devise|币种|幣別",
    "economy": r"country|economy|\bland\b|pays|国家",
    "sector": r"sector|industry|branche|行业|產業",
    "rate": r"\brates?\b|yield|^rf?r?$|risk ?free|t ?bill|zins|\btaux|\btasa|利率|금리|ставка|1 ?y",
    "market_cap": r"m(ar)?ke?t ?(cap|val)|\bm ?cap|^(mve?|me|e|cap)$|capitali[sz]a|equity val|"
    r"börsenwert|marktkap|marktwert|valeurs? .*actions|valor de mercado|市值|股权价值|"
    r"時価総額|시가총액|капитализ",
    "shares": r"shares|shrout|aktien|股本|股数|주식수",
    "price": r"price|\bclose|^px|kurs\b|cours|precio|股价|收盘|收盤|終値|종가|цена",
    "long_term_debt": rf"(?=.*({_LONG}|non ?current|非流[動动]))(?=.*{_OWED})|^(ltd|dltt)q?$",
    "current_liabilities": rf"(?=.*({_CURRENT}|{_SHORT}))(?=.*({_LIABILITIES}))|^(cl|lctq?)$",
    "short_term_debt": rf"(?=.*({_CURRENT}|{_SHORT}))(?=.*({_DEBT}))|^(std|dlc)q?$",
    "total_liabilities": rf"{_OWED}|fremdkapital|^(tl|ltq?|d)$",
    "total_assets": r"^assets?( total)?$|tot(al)? ?assets?|^(ta|atq?)$|bilanzsumme|"
    r"actif total|total (de l )?actif|activos? total|"
    r"[資资][產产][總总规]|[總总総][資资][產产産]|자산총계|активы",
    "book_equity": r"equity|eigenkapital|capitaux propres|权益|權益",
}
_NO_AMOUNT = re.compile(
    r"\bvol|return|ratio|growth|change|\bto\b|per share|\bnet debt|\badj|\bother|"
    r"^total capitali|(and|&) .*equity|波动|收益率|比率"
)
_UNITS = {
    "billions": r"billion|\bbn\b|\bmrd\b|十亿",
    "millions": r"million|\bm[nm]?\b|\bmio\b|百[万萬]|млн",
    "thousands": r"thousand|\b000s?\b|\btsd\b|\bk\b|[千仟]元|тыс",
}


def _words(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+|&", spaced)).casefold()


def field_of(heading: str) -> str | None:
    words = _words(re.sub(r"\s*[(\[（].*[)\]）]\s*$", "", heading) or heading)
    if _NO_AMOUNT.search(words):
        return None
    return next((field for field, pattern in _FIELDS.items() if re.search(pattern, words)), None)


def unit_of(heading: str) -> str | None:
    words = _words(heading)
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, words)), None)


def is_preferred(field: str, heading: str) -> bool:
    """Among several columns for one field."""
    patterns = {"rate": r"\b1 ?y|one year|12 ?m|1$", "total_liabilities": _LIABILITIES}
    return re.search(patterns.get(field, r"\btot"), _words(heading)) is not None
