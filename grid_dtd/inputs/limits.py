"""Limits well above what users bring, so that a wrong file is refused before it fills memory."""

MAX_COLUMNS = 100_000  # a wide sheet of every listed firm fits
MAX_LINE_BYTES = 16 * 2**20
MAX_WORKBOOK_BYTES = 2 * 2**30  # unzipped, as a workbook is read whole
MAX_SHEET_CELLS = 100_000_000  # empty ones included; python-calamine goes no further
MAX_UNZIPPED_BYTES = 500 * 2**30
MAX_TURNED_CELLS = 20_000_000  # of a sheet whose dates run along a row, as it is turned in memory
