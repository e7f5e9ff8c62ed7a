"""Times, blocks, tables and counts, as plain text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def clock(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 90 else f"{seconds / 60:.1f} min"


def block(title: str, lines: Iterable[str]) -> list[str]:
    indented = [f"  {line}" for line in lines]
    return [title, *indented, ""] if indented else []


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int) -> list[str]:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in cells
    ]


def counts(found: Mapping[str, int], examples: Mapping[str, list[str]]) -> list[str]:
    return [
        f"{count:>11,}  {reason}"
        + (f" ({', '.join(examples[reason])})" if reason in examples else "")
        for reason, count in found.items()
    ]


def findings(summary: Mapping[str, Any]) -> list[str]:
    titles = {"set_aside": "Rows set aside", "filled_in": "Filled in", "suspicious": "Warnings"}
    return [
        line
        for part, title in titles.items()
        for line in block(title, counts(summary[part], summary["examples"]))
    ]
