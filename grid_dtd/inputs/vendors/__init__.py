"""The vendors: one module each, and one line below. No code outside this folder names one."""

from importlib import import_module

from grid_dtd.inputs.vendors.layout import Layout
from grid_dtd.inputs.vendors.plain import FALLBACKS

# Of the layouts that fit a source equally well, the first is taken.
_MODULES = (
    "plain",
    "crsp",
    "compustat",
    "ccm",
    "simfin",
    "bloomberg",
    "csmar",
    "tushare",
    "wind",
    "datastream",
    "yfinance",
    "fred",
    "treasury",
    "fama_french",
    "ecb",
    "lopucki",
    "plain_events",
)

LAYOUTS: tuple[Layout, ...] = (
    *(layout for name in _MODULES for layout in import_module(f"{__name__}.{name}").LAYOUTS),
    *FALLBACKS,
)
_WITH_ITEMS = tuple(layout.with_items() for layout in LAYOUTS)


def layouts_of(table: str, covariates: bool) -> list[Layout]:
    return [layout for layout in (_WITH_ITEMS if covariates else LAYOUTS) if layout.table == table]
