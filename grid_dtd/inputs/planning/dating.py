"""What the dates of a table of balance sheets mean."""

from dataclasses import replace

from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.panel.cleaning.flat import Dating

_OWN_DATES = ("period_end", "available_date")


def date_statements(statements: Reading, market: Reading | None) -> Reading | None:
    """The reading with the date columns that count; None if its one date may mean either.

    `market` is the same source's, if it is a flat table.
    """
    columns, mapped, dated = dict(statements.columns), statements.mapped, statements.section.dated
    has_periods = "period_end" in statements.fields
    if "available_date" in mapped and not has_periods:  # with no period, the release stands for it
        columns["period_end"], has_periods = columns["available_date"], True
    if market is None:
        by_period = has_periods and ("date" not in mapped or "period_end" in mapped)
    else:  # a row's balance sheet is in effect on its date, unless the user says otherwise
        is_stated = dated == "period_end" or not mapped.isdisjoint(_OWN_DATES)
        has_both = statements.layout.dates_period_end and columns.keys() >= set(_OWN_DATES)
        by_period = has_periods and (is_stated or (has_both and not dated))

    if by_period:
        columns.pop("date", None)
        return replace(
            statements, columns=columns, dating=Dating.REPEATED if market else Dating.OWN
        )
    if market is None and not dated and "date" not in mapped:
        return None  # it may be the period's end, and to take it as in effect would look ahead

    columns = {field: at for field, at in columns.items() if field not in _OWN_DATES}
    if market is not None and "date" in market.columns and "date" not in mapped:
        columns["date"] = market.columns["date"]
    if dated:
        dating = Dating.PERIOD_END if dated == "period_end" else Dating.RELEASE
    elif statements.layout.dates_period_end and "date" not in mapped:
        dating = Dating.BY_EVIDENCE
    else:
        dating = Dating.PRESUMED_RELEASE
    return replace(statements, columns=columns, dating=dating)
