"""Suffixed headings: each names a firm and then its item, as "ACME - MARKET VALUE" does."""

import re
from dataclasses import dataclass
from typing import ClassVar

from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.shapes.series import Items, Series, Sheet, find_headings

_CODE_AND_ITEM = re.compile(r"(.+?)\((\w+)\)(?:~.*)?")  # as in 905296(MV)~U$


@dataclass(frozen=True)
class Suffixed:
    """Rows labelled Code and Currency, if they are there, give the ids and the currencies."""

    separators: str = r"\s*[-_.:|/(]\s*|\s+"  # a pattern
    title: ClassVar[str] = "suffixed headings"

    def find(self, source: Source, items: Items) -> Sheet | None:
        if (headings := find_headings(source)) is None:
            return None
        blank = ("",) * len(headings.rows[0])
        codes = headings.labelled("code") or blank
        currencies = headings.labelled("currency") or blank
        others = [row for row in headings.rows if row is not codes and row is not currencies]
        titles = max(others, key=lambda row: sum(map(bool, row)), default=blank)

        series, failed = [], 0
        for i in range(headings.dates + 1, len(blank)):
            failed += titles[i].startswith("#")
            name, item = self._split(titles[i], items)
            coded = _CODE_AND_ITEM.fullmatch(codes[i])
            firm, item = (coded[1], coded[2]) if coded else (codes[i] or name, item)
            if firm and (field := items(item)):
                currency = currencies[i] if currencies[i] not in ("", "NA") else None
                series.append(Series(i, headings.dates, firm, field, item, name or None, currency))
        header = [title or code for title, code in zip(titles, codes, strict=True)]
        sheet = Sheet(source.headed(header, len(headings.rows)), tuple(series), failed)
        return sheet if series else None

    def _split(self, heading: str, items: Items) -> tuple[str, str]:
        """At the first separator that leaves a known item, since either side may hold others."""
        for separator in re.finditer(self.separators, heading):
            if separator.start() and items(item := heading[separator.end() :]):
                return heading[: separator.start()], item
        return heading.partition(" - ")[0], ""
