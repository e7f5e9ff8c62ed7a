"""Which format a file is in."""

from grid_dtd.errors import InputError
from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.formats.parquet import open_parquet
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.formats.statistical import open_statistical
from grid_dtd.inputs.formats.text import open_text
from grid_dtd.inputs.formats.workbook import open_workbook

_PARQUET = (".parquet", ".parq", ".pq")
_WORKBOOK = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_STATISTICAL = (".dta", ".sas7bdat", ".xpt")
_TEXT = (".csv", ".tsv", ".tab")
_MAYBE_TEXT = (".txt", ".dat", ".psv", "")  # as often notes as data, so a failure is no error


def open_sources(file: File, known: frozenset[str], encoding: str | None) -> list[Source]:
    """The tables in a file: none if it is not a data file. `known` holds plain column names."""
    suffix = file.path.suffix.lower()
    if suffix not in _PARQUET + _WORKBOOK + _STATISTICAL + _TEXT + _MAYBE_TEXT:
        return []
    with file.open() as stream:
        magic = stream.read(4)
    if not magic and suffix not in _MAYBE_TEXT:
        raise InputError(f"{file.label} is empty.")
    if suffix in _PARQUET or magic == b"PAR1":
        return [open_parquet(file)]
    if suffix in _STATISTICAL:
        return [open_statistical(file)]
    if suffix in _WORKBOOK and (suffix != ".xls" or magic[:2] in (b"\xd0\xcf", b"PK")):
        return open_workbook(file, known)  # some vendors' .xls is tab-separated text
    try:
        return [open_text(file, known, encoding)]
    except InputError:
        if suffix in _MAYBE_TEXT and not file.is_gzip:
            return []
        raise
