"""Matching sheets of series to the layouts, and joining those of one table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from grid_dtd.errors import InputError
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import FIGURES, Kind
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.inputs.shapes.blocks import Blocks
from grid_dtd.inputs.shapes.series import Items, Series, Shape, Sheet
from grid_dtd.inputs.shapes.sideways import TurnedSource
from grid_dtd.inputs.shapes.stacked import stack
from grid_dtd.inputs.shapes.suffixed import Suffixed
from grid_dtd.inputs.shapes.wide import Wide, as_wide
from grid_dtd.inputs.vendors import layouts_of
from grid_dtd.inputs.vendors.layout import FIRST, SECOND, Layout
from grid_dtd.settings import Settings

ANY_SHAPE = (Blocks(), Suffixed(), Wide())  # for items that the config names

# What a series' firm, and its dates, are in each table.
_KEYS = {
    "market": ("firm_id", "date"),
    "statements": ("firm_id", "period_end"),
    "shares": ("firm_id", "date"),
    "fx": ("currency", "date"),
}


@dataclass(frozen=True)
class Claim:
    """A layout's series in one sheet."""

    sheet: Sheet
    layout: Layout
    shape: Shape
    section: Section

    @property
    def least_rank(self) -> int:
        is_plain = isinstance(self.shape, Wide) and not isinstance(self.sheet.source, TurnedSource)
        return FIRST if is_plain or self.section.columns else SECOND


def claim(
    source: Source, section: Section, settings: Settings, maps_any_shape: bool
) -> Claim | None:
    """The first that fits. Headings that name their items say more than a sheet's name does."""
    layouts = layouts_of(section.table, settings.covariates)
    tries = [(layout, shape, False) for layout in layouts for shape in layout.shapes]
    if section.columns and maps_any_shape and section.table in _KEYS:
        tries += [(layouts[0], shape, True) for shape in ANY_SHAPE]
    for layout, shape, by_config in sorted(tries, key=lambda one: isinstance(one[1], Wide)):
        sheet = shape.find(source, _items(layout, section))
        if sheet and (layout.fits is None or layout.fits(sheet.source, {})):
            is_mapped = [_is_mapped(series, section) for series in sheet.series]
            if any(is_mapped) if by_config else not all(is_mapped):
                return Claim(sheet, layout, shape, section)
    return None


def _is_mapped(series: Series, section: Section) -> bool:
    return series.field in section.columns


def _items(layout: Layout, section: Section) -> Items:
    fields = {
        name: field
        for field in layout.columns
        if layout.kind(field) is Kind.NUMBER
        and field != "period_months"
        and field not in section.columns
        for name in layout.names(field)
    }
    fields |= {plain_name(name): f for f, name in section.columns.items() if f in FIGURES}
    return lambda item: fields.get(plain_name(item))


def claim_as_stated(sheets: Mapping[str, Source], section: Section) -> Iterator[Claim]:
    """The wide sheets that a section names, by field."""
    layout = layouts_of(section.table, covariates=False)[0]
    for field, source in sheets.items():
        sheet = as_wide(source, field, source.name)
        if sheet is None or field not in FIGURES or section.table not in _KEYS:
            raise InputError(f"{source.label} cannot be read as a wide sheet of {field}.")
        yield Claim(sheet, layout, Wide(), section)


def stack_claims(claims: Iterable[Claim], settings: Settings) -> list[Reading]:
    """A reading, whether it fits or not, for each set of sheets that make a table together."""
    groups: dict[object, list[Claim]] = defaultdict(list)
    for one in claims:
        # Prices in blocks may come in thousands of files, which need not meet in one task.
        is_whole = one.layout.table == "market" and isinstance(one.shape, Blocks)
        kind = one.layout.table, one.layout.unit, max(one.layout.rank, one.least_rank)
        groups[kind, is_whole and one.sheet.source.label].append(one)
    return [_reading(group, settings) for group in groups.values()]


def _reading(claims: Sequence[Claim], settings: Settings) -> Reading:
    layout, section = claims[0].layout, claims[0].section
    sheets = _preferred_items(claims)
    if layout.sheet_scale and section.unit is None:
        sheets = [replace(sheet, scale=layout.sheet_scale(sheet.source)) for sheet in sheets]
    source = stack(sheets, _KEYS[layout.table], section.spelling())
    columns = {
        field: at for at, field in enumerate(source.header) if field not in section.constants
    }
    if layout.rank == FIRST:  # whoever names a sheet after its field has seen which there are
        layout = replace(layout, needs=_without_the_split(layout.needs))
    mapped = frozenset(columns.keys() & {*section.columns, *section.wide} & set(FIGURES))
    shape, rank = claims[0].shape.title, claims[0].least_rank
    return Reading(source, layout, section, settings, columns, mapped, shape=shape, least_rank=rank)


def _without_the_split(needs: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(n for n in needs if not n.startswith(("current_liabilities", "long_term_debt")))


def _preferred_items(claims: Sequence[Claim]) -> list[Sheet]:
    """Where a firm has two items for one field, only the one that its layout names first."""

    def order(one: Claim, series: Series) -> int:
        names = one.layout.names(series.field)
        return names.index(plain_name(series.item)) if plain_name(series.item) in names else -1

    best: dict[tuple[str, str], int] = {}
    for one in claims:
        for series in one.sheet.series:
            key = series.firm, series.field
            best[key] = min(best.get(key, order(one, series)), order(one, series))
    kept = (
        (one.sheet, tuple(s for s in one.sheet.series if order(one, s) == best[s.firm, s.field]))
        for one in claims
    )
    return [replace(sheet, series=series) for sheet, series in kept if series]
