"""One writer for each format. Each takes tables as they come, and returns remarks for the user."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import xlsxwriter
from pyarrow import csv
from xlsxwriter.exceptions import FileCreateError

from grid_dtd.errors import InputError

_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_EXCEL_TEXT_LENGTH = 32_767
_EXCEL_FIRST_DAY = pd.Timestamp("1900-03-01")  # before it, Excel's calendar is a day out


def _peek(tables: Iterator[pa.Table]) -> tuple[pa.Schema, Iterator[pa.Table]]:
    first = next(tables)
    return first.schema, chain([first], tables)


def _texts(columns: pa.Schema) -> list[str]:
    return [field.name for field in columns if field.type == pa.string()]


def _dates(columns: pa.Schema) -> list[str]:
    return [field.name for field in columns if pa.types.is_timestamp(field.type)]


def write_parquet(tables: Iterator[pa.Table], path: Path) -> list[str]:
    columns, tables = _peek(tables)
    with pq.ParquetWriter(
        path, columns, use_dictionary=[*_texts(columns), *_dates(columns)]
    ) as writer:
        for table in tables:
            writer.write_table(table)
    return []


def write_csv(tables: Iterator[pa.Table], path: Path) -> list[str]:
    """CSV cannot mark a cell as text, so an apostrophe goes before what looks like a formula."""
    (columns, tables), guarded = _peek(tables), 0
    plain = pa.schema(f.with_type(pa.date32()) if f.name in _dates(columns) else f for f in columns)
    with csv.CSVWriter(str(path), plain) as writer:
        for table in tables:
            for name in _texts(columns):
                risky = pc.match_substring_regex(table[name], _FORMULA)
                guarded += pc.sum(risky).as_py() or 0
                safe = pc.if_else(risky, pc.utf8_replace_slice(table[name], 0, 0, "'"), table[name])
                table = table.set_column(columns.get_field_index(name), name, safe)
            writer.write_table(table.cast(plain))
    remark = (
        f"{guarded:,} cells that a spreadsheet would run as formulas now begin with an apostrophe."
    )
    return [remark] if guarded else []


def write_xlsx(tables: Iterator[pa.Table], path: Path) -> list[str]:
    try:
        _write_workbook(tables, path)
    except FileCreateError as wrapped:
        raise wrapped.args[0] from None
    return []


def _write_workbook(tables: Iterator[pa.Table], path: Path) -> None:
    columns, tables = _peek(tables)
    with xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True}) as book:
        sheet, row = book.add_worksheet("dtd"), 0
        sheet.set_column(0, len(columns) - 1, 14)
        sheet.freeze_panes(1, 2)
        sheet.write_row(0, 0, columns.names, book.add_format({"bold": True}))
        writers = dict.fromkeys(columns.names, (sheet.write_number, None))
        writers |= dict.fromkeys(
            _texts(columns), (sheet.write_string, book.add_format({"num_format": "@"}))
        )
        writers |= dict.fromkeys(
            _dates(columns), (sheet.write_datetime, book.add_format({"num_format": "yyyy-mm-dd"}))
        )
        for table in tables:
            _refuse_beyond_excel(table)
            for batch in table.to_batches(max_chunksize=10_000):
                for record in batch.to_pylist():
                    row += 1
                    for column, (name, (write, style)) in enumerate(writers.items()):
                        if record[name] is not None:
                            write(row, column, record[name], style)


def _refuse_beyond_excel(table: pa.Table) -> None:
    if len(table) and pc.min(table["date"]).as_py() < _EXCEL_FIRST_DAY:
        raise InputError("Excel has no dates before March 1900. Use --start, or another format.")
    for name in _texts(table.schema):
        if (pc.max(pc.utf8_length(table[name])).as_py() or 0) > _EXCEL_TEXT_LENGTH:
            raise InputError(
                f"Column '{name}' holds a text too long for Excel. Use another format."
            )


def write_stata(tables: Iterator[pa.Table], path: Path) -> list[str]:
    """The header needs the row count and the longest texts, so the rows are held in memory."""
    table = pa.concat_tables(tables)
    rows = table.to_pandas().fillna(dict.fromkeys(_texts(table.schema), ""))
    rows = rows.astype(dict.fromkeys(rows.select_dtypes("int64"), "int32"))
    dates = dict.fromkeys(_dates(table.schema), "td")
    rows.to_stata(path, write_index=False, convert_dates=dates, version=118)
    return []
