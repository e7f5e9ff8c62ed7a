"""A file or folder, local or remote. A write is whole or absent, and a passing fault is retried."""

import contextlib
import errno
import glob
import json
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import IO, Any, ParamSpec, TypeVar

import fsspec

from grid_dtd.errors import InputError
from grid_dtd.store.secrets import has_login, redact

P = ParamSpec("P")
T = TypeVar("T")
PathLike = str | os.PathLike[str]

_PAUSES = (0.2, 1.0, 3.0)  # seconds before each further attempt
_LASTING = (
    FileNotFoundError,
    FileExistsError,
    PermissionError,
    IsADirectoryError,
    NotADirectoryError,
)
_LASTING_CODES = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG)


def is_storage_error(error: BaseException) -> bool:
    return isinstance(error, OSError) or type(error).__module__.startswith(("botocore", "aiohttp"))


def may_pass(error: BaseException) -> bool:
    lasting = isinstance(error, _LASTING) or getattr(error, "errno", None) in _LASTING_CODES
    return is_storage_error(error) and not lasting and "Credentials" not in type(error).__name__


def _retried(operation: Callable[P, T]) -> Callable[P, T]:
    @wraps(operation)
    def attempt(*args: P.args, **kwargs: P.kwargs) -> T:
        for pause in _PAUSES:
            try:
                return operation(*args, **kwargs)
            except Exception as error:
                if not may_pass(error):
                    raise
            time.sleep(pause)
        return operation(*args, **kwargs)

    return attempt


@dataclass(frozen=True, order=True, repr=False)
class Place:
    url: str  # an absolute path, or a URL

    @classmethod
    def of(cls, location: PathLike) -> "Place":
        """A local path is made absolute here, as a worker has another working directory."""
        text = os.fspath(location).removeprefix("file://")
        if "://" not in text:
            return cls(Path(os.path.abspath(os.path.expanduser(text))).as_posix())
        if text.startswith("s3") and has_login(text):
            raise InputError(
                f"{redact(text)}: give S3 keys in the usual AWS settings, not the URL."
            )
        try:
            fsspec.get_filesystem_class(text.partition("://")[0].rpartition("::")[2])
        except (ValueError, ImportError) as error:
            raise InputError(f"{redact(text)}: {error}") from None
        return cls(text.rstrip("/"))

    def __truediv__(self, name: str) -> "Place":
        return Place(f"{self.url.rstrip('/')}/{name}")

    def __repr__(self) -> str:
        return redact(self.url)

    @property
    def name(self) -> str:
        return str(self).rpartition("/")[2].removesuffix("?***")

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def fs(self) -> Any:
        if self.is_local:
            return fsspec.filesystem("file")
        # A cached listing would hide the files that other workers have written since.
        return fsspec.core.url_to_fs(self.url, use_listings_cache=False)[0]

    @property
    def path(self) -> str:
        return self.url if self.is_local else str(self.fs._strip_protocol(self.url))

    @_retried
    def info(self) -> dict[str, Any] | None:
        """None if nothing is there. fsspec's own `exists` also says no when it cannot tell."""
        try:
            return dict(self.fs.info(self.path))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def exists(self) -> bool:
        return self.info() is not None

    @_retried
    def names(self) -> list[str]:
        """What a folder holds directly."""
        try:
            paths = self.fs.ls(self.path, detail=False)
        except FileNotFoundError:
            return []
        inside = (path.rstrip("/") for path in paths)
        return sorted(path.rpartition("/")[2] for path in inside if path != self.path)

    @_retried
    def files(self) -> dict[str, dict[str, Any]]:
        """Every file below a folder, by its path from there."""
        found = self.fs.find(self.path, detail=True)
        return {
            path[len(self.path) :].lstrip("/"): info
            for path, info in sorted(found.items())
            if not path.endswith("/")
        }

    @_retried
    def matches(self) -> list["Place"]:
        """What a glob pattern matches."""
        prefix = self.url.removesuffix(self.path)
        return [Place(prefix + path) for path in sorted(self.fs.glob(self.path))]

    @_retried
    def read(self, start: int | None = None, stop: int | None = None) -> bytes:
        return bytes(self.fs.cat_file(self.path, start=start, end=stop))

    def read_json(self) -> Any:
        """None if the file is absent."""
        try:
            return json.loads(self.read())
        except (FileNotFoundError, NotADirectoryError):
            return None

    @_retried
    def open(self) -> IO[bytes]:
        return open(self.path, "rb") if self.is_local else self.fs.open(self.path, "rb")

    @_retried
    def write(self, data: bytes) -> None:
        if not self.is_local:
            self.fs.pipe_file(self.path, data)  # one call: a stream would publish a partial object
            return
        with self.draft() as draft, draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())  # or a node's crash could leave the name without the data

    def write_json(self, value: Any) -> None:
        self.write(
            json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"
        )

    @_retried
    def create(self, data: bytes) -> None:
        """Write a new file, or raise FileExistsError."""
        if self.is_local:
            Path(self.path).parent.mkdir(parents=True, exist_ok=True)
            with open(self.path, "xb") as file:
                file.write(data)
        else:
            self.fs.pipe_file(self.path, data, mode="create")

    @contextlib.contextmanager
    def draft(self) -> Iterator[Path]:
        """A local path to write to, which takes this one's place if the block succeeds."""
        if not self.is_local:
            with tempfile.TemporaryDirectory(prefix="grid-dtd-") as folder:
                yield Path(folder, self.name)
                _retried(self.fs.put_file)(os.path.join(folder, self.name), self.path)
            return
        target = Path(self.path)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    @_retried
    def copy_to(self, target: "Place") -> None:
        """Copy within one filesystem without moving the bytes, where it can."""
        if not self.is_local:
            self.fs.cp_file(self.path, target.path)
            return
        with target.draft() as draft:
            try:
                os.link(self.path, draft)
            except OSError:
                shutil.copyfile(self.path, draft)

    @_retried
    def remove(self) -> None:
        """Remove a file, or a folder with all that it holds, if it is there."""
        with contextlib.suppress(FileNotFoundError):
            if self.is_local:
                is_tree = os.path.isdir(self.path) and not os.path.islink(self.path)
                shutil.rmtree(self.path) if is_tree else os.unlink(self.path)
            elif glob.has_magic(self.path):  # `rm` would take it for a pattern
                for path in self.fs.find(self.path):
                    self.fs.rm_file(path)
            elif self.exists():
                self.fs.rm(self.path, recursive=True)
