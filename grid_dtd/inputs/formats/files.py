"""Finding the input files, and opening them through their compression."""

import contextlib
import glob
import gzip
import hashlib
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import IO, Any, cast

from grid_dtd.errors import InputError
from grid_dtd.inputs import limits
from grid_dtd.storage.overlap import concurrently
from grid_dtd.storage.place import PathLike, Place
from grid_dtd.store import schema
from grid_dtd.store.publication import read_manifest

_HASHED_BYTES = 32 * 2**20  # a larger local file is known by its size and times
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_FILES_AT_ONCE, _HASHED_AT_ONCE = 16, 4
_GZIP_RATIO = 4  # typical of price files; only the number of tasks depends on it


@dataclass(frozen=True)
class File:
    place: Place
    label: str  # the name in messages: the path from the input folder
    size: int  # after decompression; an estimate for gzip
    stamp: str  # changes when the contents do
    stored_size: int
    member: str | None = None  # of a zip archive

    @property
    def is_gzip(self) -> bool:
        return self.label.lower().endswith(".gz")

    @property
    def is_packed(self) -> bool:
        return self.is_gzip or self.member is not None

    @property
    def path(self) -> PurePosixPath:
        """The label without `.gz`."""
        return PurePosixPath(self.label[:-3] if self.is_gzip else self.label)

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with contextlib.ExitStack() as stack:
                stream = stack.enter_context(self.place.open(self.stored_size))
                if self.member is not None:
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                    stream = stack.enter_context(archive.open(self.member))
                if self.is_gzip and _is_gzipped(stream):  # a browser may have unpacked it
                    stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
                yield stream
        except (EOFError, zlib.error, zipfile.BadZipFile, gzip.BadGzipFile) as error:
            raise self.damaged(error) from None

    def damaged(self, cause: object) -> InputError:
        return InputError(f"{self.label} is truncated or damaged ({cause}). Download it again.")

    def refuse_above(self, size: int, limit: int, what: str) -> None:
        if size > limit:
            raise InputError(f"{self.label}: {what} is {size:,}, above the limit of {limit:,}.")


def _is_gzipped(stream: IO[bytes]) -> bool:
    magic = stream.read(2)
    stream.seek(0)
    return magic == b"\x1f\x8b"


def find_files(inputs: Sequence[PathLike]) -> list[File]:
    """Every file that the inputs name, once, with archives opened up."""
    found: dict[Place, tuple[str, dict[str, Any]]] = {}
    for location in inputs:
        for root, about in _expand(Place.of(location)):
            for place, label, info in _walk(root, about):
                found.setdefault(place, (label, info))
    files = concurrently(lambda place: _file(place, *found[place]), sorted(found), _HASHED_AT_ONCE)
    if len({file.label for file in files}) < len(files):
        files = [replace(file, label=str(file.place)) for file in files]
    return [member for found in concurrently(_members, files, overlap(files)) for member in found]


def overlap(files: Sequence[File]) -> int:
    """How many of them to look into at once."""
    return 1 if all(file.place.is_local for file in files) else _FILES_AT_ONCE


def _expand(place: Place) -> list[tuple[Place, dict[str, Any]]]:
    if (info := place.info()) is not None:
        return [(place, info)]
    if glob.has_magic(place.url) and (matches := place.matches()):
        return concurrently(lambda match: (match, match.info() or {}), matches, place.overlap)
    raise InputError(f"{place}: no such file or folder.")


def _walk(root: Place, info: dict[str, Any]) -> Iterator[tuple[Place, str, dict[str, Any]]]:
    if info.get("type") != "directory":
        yield root, root.name, info
        return
    files = root.files()
    manifests = (PurePosixPath(n) for n in files if PurePosixPath(n).name == schema.MANIFEST)
    results = [
        m.parent for m in manifests if m.parent.parts and read_manifest(root / str(m.parent))
    ]
    for name, details in files.items():
        path = PurePosixPath(name)
        if _is_hidden(path) or any(path.is_relative_to(result) for result in results):
            continue
        if details["type"] != "file":  # a link, which the listing does not follow
            yield from _follow(root / name, name)
        else:
            yield root / name, name, details


def _follow(link: Place, name: str) -> Iterator[tuple[Place, str, dict[str, Any]]]:
    if not link.exists():
        raise InputError(f"{name} is a link to a file that does not exist.")
    target = Place.of(os.path.realpath(link.path))
    if not Place.of(os.path.dirname(link.path)).is_within(target):
        for place, label, info in _walk(target, target.info() or {}):
            yield place, name if place == target else f"{name}/{label}", info


def _is_hidden(path: PurePosixPath) -> bool:
    """What systems leave beside data: dot files, Excel's locks, Spark's and macOS's bookkeeping."""
    prefixes = (".", "~$", "__MACOSX", "_SUCCESS", "_metadata", "_common_metadata")
    return any(part.startswith(prefixes) for part in path.parts)


def _file(place: Place, label: str, info: dict[str, Any]) -> File:
    size = info.get("size")
    marks = ("size", "ETag", "etag", "md5Hash", "mtime", "created")
    stamp = repr([info.get(mark) for mark in marks])
    if size is None or (place.is_local and size <= _HASHED_BYTES):  # a web server may give no size
        try:
            data = place.read()
        except PermissionError:
            raise InputError(f"{label} cannot be read: permission denied.") from None
        size, stamp = len(data), hashlib.sha256(data).hexdigest()
    ratio = _GZIP_RATIO if label.lower().endswith(".gz") else 1
    return File(place, label, size * ratio, stamp, size)


def _members(file: File) -> list[File]:
    if file.path.suffix.lower() != ".zip":
        return [file]
    with file.open() as stream, zipfile.ZipFile(stream) as archive:
        entries = [e for e in archive.infolist() if not _is_hidden(PurePosixPath(e.filename))]
    file.refuse_above(
        sum(e.file_size for e in entries), limits.MAX_UNZIPPED_BYTES, "its unzipped size"
    )
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{file.label} is protected by a password. Unzip it first.")
    if any(entry.compress_type not in _ZIP_METHODS for entry in entries):
        raise InputError(f"{file.label} uses a compression that Python lacks. Unzip it first.")
    return [
        replace(file, label=f"{file.label}/{e.filename}", size=e.file_size, member=e.filename)
        for e in entries
        if not e.is_dir()
    ]
