"""Writing a config, with a comment beside whatever is a guess."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Entry:
    value: Any
    guess: str = ""  # why; empty for what the user gave


@dataclass
class Block:
    """A section. A key such as "columns.date" goes into a table of its own."""

    table: str
    entries: dict[str, Entry] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)


def config_text(
    comments: Sequence[str], settings: Mapping[str, Entry], blocks: Sequence[Block]
) -> str:
    lines = [*_comments(comments), "", *(_line(key, entry) for key, entry in settings.items())]
    for block in blocks:
        is_one_of_several = sum(other.table == block.table for other in blocks) > 1
        lines += ["", f"[[{block.table}]]" if is_one_of_several else f"[{block.table}]"]
        lines += _comments(block.comments)
        inner = ""
        for path, entry in sorted(block.entries.items(), key=lambda item: _parts(item[0])[0]):
            table, key = _parts(path)
            if table != inner:
                lines.append(f"[{block.table}.{(inner := table)}]")
            lines.append(_line(key, entry))
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)) + "\n"


def _parts(path: str) -> tuple[str, str]:
    table, dot, key = path.partition(".")
    return (table, key) if dot else ("", table)


def _line(key: str, entry: Entry) -> str:
    key = key if re.fullmatch(r"[A-Za-z_]+", key) else _value(key)
    comment = entry.guess and f"  # guess: {_one_line(entry.guess)}"
    return f"{key} = {_value(entry.value)}{comment}"


def _value(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)  # which is also TOML, for these


def _one_line(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text)


def _comments(comments: Sequence[str]) -> Iterator[str]:
    for comment in comments:
        yield from (f"# {line}" for line in textwrap.wrap(_one_line(comment), 98))
