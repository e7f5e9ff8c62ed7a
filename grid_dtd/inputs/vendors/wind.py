"""Wind: a sheet for each field, with a row of names above a row of codes."""

import re
from dataclasses import replace

from grid_dtd.errors import InputError
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.shapes.wide import WideByCode
from grid_dtd.inputs.vendors.layout import Layout

_YUAN = {
    "元": 1.0,
    "千元": 1e3,
    "万元": 1e4,
    "百万元": 1e6,
    "千万元": 1e7,
    "亿元": 1e8,
    "十亿元": 1e9,
}
_UNIT_LINE = re.compile(r"单位\W*(?:人民币)?(\w+?)(?:人民币)?\b|[(（](\w*元)[)）]")


def _scale(source: Source) -> float:
    """A line such as 单位：万元 gives the unit. Wind's default is the yuan."""
    cells = (cell for row in source.top[: source.first_row] for cell in row)
    unit = next(
        (found[1] or found[2] for cell in cells if (found := _UNIT_LINE.search(cell))), "元"
    )
    if unit not in _YUAN:
        raise InputError(f"{source.label}: its unit, '{unit}', is unknown. Give it in the config.")
    return _YUAN[unit]


_MARKET = Layout(
    "Wind",
    "market",
    {"market_cap": "总市值, 总市值1, 总市值2"},
    ("firm_id", "date", "market_cap"),
    shapes=(WideByCode(r"\w+\.[A-Z]{1,2}"),),
    is_long=False,
    unit=1e-6,
    sheet_scale=_scale,
)

LAYOUTS = (
    _MARKET,
    replace(
        _MARKET,
        table="statements",
        columns={
            "total_assets": "资产总计, 总资产",
            "current_liabilities": "流动负债, 流动负债合计",
            "short_term_debt": "短期借款",
            "long_term_debt": "长期借款, 非流动负债合计, 非流动负债",
            "total_liabilities": "负债合计, 总负债",
        },
        needs=("firm_id", "period_end", "total_assets", "total_liabilities"),
    ),
)
