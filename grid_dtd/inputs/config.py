"""The config: settings at the top, and a section for each table that needs explaining."""

import codecs
import contextlib
import fnmatch
import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.inputs.cells.dates import is_date_format
from grid_dtd.inputs.cells.reader import Spelling
from grid_dtd.inputs.cells.texts import as_list
from grid_dtd.inputs.fields import CONFIG_FIELDS, EVENTS
from grid_dtd.inputs.formats.files import File
from grid_dtd.settings import refuse_unknown
from grid_dtd.storage.place import PathLike, Place

# Named money units are brought to millions, which is what CRSP and Compustat are read in.
MONEY_UNITS = {"units": 1e-6, "thousands": 1e-3, "millions": 1.0, "billions": 1e3}
_COUNT_UNITS = {"units": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
RATE_UNITS = {"decimal": 1.0, "percent": 1e-2, "basis points": 1e-4}
LARGEST_DECIMAL_RATE = 0.5  # a larger one is far more often in percent


@dataclass(frozen=True)
class Section:
    """How to read one table. With no `file`, it applies to whichever files hold that table."""

    table: str
    file: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    wide: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, Any] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    dated: str | None = None
    unit: float | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @property
    def is_one_rate(self) -> bool:
        """A rate for every day, which needs no file."""
        return "rate" in self.constants and not (self.names_its_source or "rate" in self.columns)

    def one_rate(self) -> tuple[float, bool]:
        """The constant rate, and whether it has a percent sign."""
        text = str(self.constants["rate"]).strip()
        with contextlib.suppress(ValueError):
            if math.isfinite(rate := float(text.removesuffix("%"))):
                return rate, text.endswith("%")
        raise InputError(f"[rates] constants: rate is {text!r}, not a number.")

    def given(self, *but: str) -> list[str]:
        """The keys that are set."""
        return [f.name for f in fields(self)[1:] if getattr(self, f.name) and f.name not in but]

    def spelling(self, rate_unit: float | None = None) -> Spelling:
        return Spelling(self.table, self.date_format, self.decimal, rate_unit)

    @property
    def names_its_source(self) -> bool:
        return bool(self.file or self.sheet or self.wide)

    def covers(self, file: File) -> bool:
        return self.file is None or matches_file(self.file, file)


@dataclass(frozen=True)
class Config:
    settings: Mapping[str, Any] = field(default_factory=dict)
    sections: tuple[Section, ...] = ()  # of a run
    events: tuple[Section, ...] = ()

    def with_rate(self, rate: float) -> "Config":
        """One rate for every day, in place of whatever else gives rates."""
        if not abs(rate) <= LARGEST_DECIMAL_RATE:
            raise InputError(
                f"--rate is {rate:g}, but takes a decimal: 0.015 for 1.5%. For a rate that really "
                f"is so high, use --set rates.constants.rate={rate:g} --set rates.unit=decimal."
            )
        others = (section for section in self.sections if section.table != "rates")
        return replace(
            self, sections=(*others, Section("rates", constants={"rate": rate}, unit=1.0))
        )


def money_unit_name(size: float) -> str | None:
    return next((name for name, named in MONEY_UNITS.items() if math.isclose(named, size)), None)


def matches_file(pattern: str, file: File) -> bool:
    """A name, a glob or a folder, matched against the end of the file's path."""
    tail = pattern.replace("\\", "/").strip("/").removeprefix("./").casefold()
    paths = (f"/{file.label}".casefold(), f"/{file.place}".casefold())
    return paths[0].endswith(f"/{tail}") or any(
        (fnmatch.fnmatchcase(path, f"*/{tail}") or fnmatch.fnmatchcase(paths[0], f"*/{tail}/*"))
        for path in paths
    )


def load_config(
    source: PathLike | Mapping[str, Any] | None, assignments: Sequence[str] = ()
) -> Config:
    """From a TOML file or its contents, then `KEY=VALUE` assignments, which win."""
    content = _copy(source) if isinstance(source, Mapping) else _read_toml(source) if source else {}
    for assignment in assignments:
        _assign(content, assignment)
    sections = []
    for table in CONFIG_FIELDS:
        given = content.pop(table, [])
        sections += [
            _section(table, one) for one in (given if isinstance(given, list) else [given])
        ]
    refuse_unknown([k for k, v in content.items() if isinstance(v, dict)], CONFIG_FIELDS, "section")
    events = tuple(section for section in sections if section.table == EVENTS)
    return Config(content, tuple(s for s in sections if s.table != EVENTS), events)


def _copy(content: Mapping[str, Any]) -> dict[str, Any]:
    return {k: _copy(v) if isinstance(v, Mapping) else v for k, v in content.items()}


def _read_toml(location: PathLike) -> dict[str, Any]:
    place = Place.of(location)
    try:
        return tomllib.loads(place.read().decode("utf-8-sig"))
    except (FileNotFoundError, IsADirectoryError):
        raise InputError(f"{place}: no such config file.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{place} is not valid TOML: {error}.") from None


def _assign(content: dict[str, Any], assignment: str) -> None:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, not '{assignment}'.")
    try:
        value = tomllib.loads(f"v = {text.lower() if text in ('True', 'False') else text}")["v"]
    except tomllib.TOMLDecodeError:
        value = text
    *parents, leaf = key.split(".")
    if {"columns", "wide"} & set(parents[-1:]) and not isinstance(value, str):
        value = text  # a heading such as 2019
    for parent in parents:
        content = content.setdefault(parent, {})
        if not isinstance(content, dict):
            raise InputError(f"--set {key}: '{parent}' is not a single section. Edit the config.")
    content[leaf] = value


def _section(table: str, given: Any) -> Section:
    if not isinstance(given, Mapping):
        raise InputError(f"'{table}' in the config must be a section, as in [{table}].")
    refuse_unknown(given, [f.name for f in fields(Section)][1:], f"[{table}] key")
    for key, value in given.items():
        if key in ("columns", "wide", "constants"):
            if not isinstance(value, Mapping):
                raise InputError(f'[{table}] {key} must be a table, as in {{ date = "Day" }}.')
            refuse_unknown(value, CONFIG_FIELDS[table], f"[{table}] {key} field")
        if key == "where":
            _refuse_bad_where(table, value)
        texts = value.values() if key in ("columns", "wide") else [value]
        if key not in ("constants", "where", "unit") and not all(isinstance(t, str) for t in texts):
            raise InputError(f"[{table}] {key} must be text in quotes, not {value!r}.")
    if given.get("dated", "release") not in ("period_end", "release"):
        raise InputError(f'[{table}] dated must be "period_end" or "release".')
    if given.get("decimal", ".") not in (".", ","):
        raise InputError(f'[{table}] decimal must be "." or ",".')
    if not is_date_format(given.get("date_format", "%Y")):
        raise InputError(f'[{table}] date_format must be in strptime\'s codes, as in "%d/%m/%Y".')
    try:
        codecs.lookup(given.get("encoding", "utf-8"))
    except LookupError:
        raise InputError(f"[{table}] encoding '{given['encoding']}' is unknown.") from None
    section = Section(table, **{**given, "unit": _unit(table, given.get("unit"))})
    if section.is_one_rate:
        section.one_rate()  # refused now, and not when the calendar is made
    return section


def _refuse_bad_where(table: str, where: Any) -> None:
    def is_choice(wanted: Any) -> bool:
        values = as_list(wanted)
        return bool(values) and all(isinstance(value, str | int | float) for value in values)

    if not (isinstance(where, Mapping) and all(map(is_choice, where.values()))):
        raise InputError(
            f'[{table}] where must give columns their values, as in {{ Type = "A" }} '
            'or { Type = ["A", "B"] }.'
        )


def _unit(table: str, unit: Any) -> float | None:
    named = RATE_UNITS if table == "rates" else _COUNT_UNITS if table == "shares" else MONEY_UNITS
    if unit is None or (isinstance(unit, str) and unit in named):
        return named.get(unit)  # type: ignore[arg-type]
    if type(unit) in (int, float) and 0 < unit < math.inf:
        return float(unit)
    raise InputError(
        f"[{table}] unit is {unit!r}. Use {', '.join(named)}, or a number to multiply by."
    )
