"""Long tables whose header comes with labels, in it or under it."""

import re
from collections.abc import Collection
from dataclasses import replace

from grid_dtd.inputs.formats.source import Row, Source

_MOST_LABEL_ROWS = 5
_NAME_AND_LABEL = re.compile(r"\((\w+)\) .*|.* \(([a-z]\w*)\)|(\w+) -- .*")
_FIGURE = re.compile(r"[\W\d_]*\d[\W\d_]*(e[+-]?\d+)?", re.IGNORECASE)


def without_labels(source: Source) -> Source | None:
    """Headings such as "(at) Assets - Total" as the names that they hold, if most are so."""
    found = [_NAME_AND_LABEL.fullmatch(heading) for heading in source.header]
    if not source.top or 2 * sum(map(bool, found)) <= len(found):
        return None
    names = (m[m.lastindex or 0] if m else h for m, h in zip(found, source.header, strict=True))
    return replace(source, header=tuple(names))


def count_label_rows(source: Source, date: int, figures: Collection[int]) -> int:
    """The rows right under the header, such as one of units, that hold no date and no figure."""

    def is_label(row: Row) -> bool:
        has_date = date < len(row) and any(map(str.isdigit, row[date]))
        return not has_date and not any(_FIGURE.fullmatch(row[i]) for i in figures if i < len(row))

    below = source.top[source.first_row :][: _MOST_LABEL_ROWS + 1]
    count = next((i for i, row in enumerate(below) if not is_label(row)), 0)
    return count if any(map(any, below[:count])) else 0
