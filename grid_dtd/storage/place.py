"""A file or folder, local or remote. A write is whole or absent, and a passing fault is retried."""

import contextlib
import io
import json
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import wraps
from itertools import compress
from pathlib import Path
from typing import IO, Any, Concatenate, ParamSpec, TypeVar

import fsspec

from grid_dtd.errors import InputError
from grid_dtd.storage import local_paths
from grid_dtd.storage.faults import NotYetVisibleError, retried
from grid_dtd.storage.overlap import MOST_REQUESTS, concurrently
from grid_dtd.storage.secrets import has_login, redact
from grid_dtd.storage.streams import LocalStream, RemoteStream

P = ParamSpec("P")
T = TypeVar("T")
Data = bytes | memoryview
PathLike = str | os.PathLike[str]

_S3 = ("s3://", "s3a://")


def _request(
    operation: "Callable[Concatenate[Place, P], T]",
) -> "Callable[Concatenate[Place, P], T]":
    """Each remote filesystem fails in its own library's classes. Here they all become OSError."""

    @wraps(operation)
    def attempt(place: "Place", /, *args: P.args, **kwargs: P.kwargs) -> T:
        def once() -> T:
            try:
                return operation(place, *args, **kwargs)
            except Exception as error:
                if place.is_local or isinstance(error, OSError | InputError):
                    raise
                raise OSError(f"{place}: {type(error).__name__}: {error}") from error

        return retried(once)

    return attempt


@dataclass(frozen=True, order=True, repr=False)
class Place:
    url: str  # an absolute path, or a URL

    @classmethod
    def of(cls, location: PathLike) -> "Place":
        """A local path is made absolute here, as a worker has another working directory."""
        text = os.fspath(location)
        if "://" not in text.removeprefix("file://"):
            return cls(local_paths.absolute(text))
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
    def overlap(self) -> int:
        """How many requests to make at once."""
        return 1 if self.is_local else MOST_REQUESTS

    @property
    def fs(self) -> Any:
        return fsspec.filesystem("file") if self.is_local else self._remote()[0]

    @property
    def path(self) -> str:
        return self.url if self.is_local else str(self._remote()[1])

    def _remote(self) -> Any:
        # A cached listing would hide the files that other workers have written since.
        options: dict[str, Any] = {"use_listings_cache": False}
        if self.url.startswith(_S3):
            own = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
            options["config_kwargs"] = {"max_pool_connections": MOST_REQUESTS, **own}
        return fsspec.core.url_to_fs(self.url, **options)

    def is_within(self, other: "Place") -> bool:
        """Whether it is the other, or below it."""
        if self.is_local and other.is_local:
            return local_paths.is_within(self.url, other.url)
        return self.is_local == other.is_local and f"{self.path}/".startswith(f"{other.path}/")

    @_request
    def info(self) -> dict[str, Any] | None:
        """None if nothing is there. fsspec's own `exists` also says no when it cannot tell."""
        try:
            return dict(self.fs.info(self.path))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def exists(self) -> bool:
        return self.info() is not None

    @_request
    def names(self) -> list[str]:
        """What a folder holds directly. Some object stores go on listing folders that are empty."""
        root = self.path
        try:
            entries = [e for e in self.fs.ls(root, detail=True) if e["name"].rstrip("/") != root]
        except FileNotFoundError:
            return []
        kinds = {e["name"].rstrip("/").rpartition("/")[2]: e["type"] for e in entries}

        def is_there(name: str) -> bool:
            return self.is_local or kinds[name] != "directory" or (self / name)._holds_a_file()

        return sorted(compress(kinds, concurrently(is_there, kinds, self.overlap)))

    def _holds_a_file(self) -> bool:
        levels = self.fs.walk(self.path, detail=True)
        return any(name for _, _, files in levels for name in files)  # a folder's marker has none

    @_request
    def files(self) -> dict[str, dict[str, Any]]:
        """Every file below a folder, by its path from there."""
        found, root = self.fs.find(self.path, detail=True), self.path
        return {
            path[len(root) :].lstrip("/"): info
            for path, info in sorted(found.items())
            if not path.endswith("/") and (self.is_local or info["type"] != "directory")
        }

    @_request
    def matches(self) -> list["Place"]:
        """What a glob pattern matches."""
        prefix = self.url.removesuffix(self.path)
        return [Place(prefix + path) for path in sorted(self.fs.glob(self.path))]

    @_request
    def read(self, start: int | None = None, stop: int | None = None) -> bytes:
        return bytes(self.fs.cat_file(self.path, start=start, end=stop))

    def read_written(self, start: int = 0, stop: int | None = None) -> bytes:
        """A file that is known to have been written, and not to be empty."""
        return retried(lambda: self._when_visible(lambda: self.read(start, stop)))

    def _when_visible(self, operation: Callable[[], T]) -> T:
        try:
            return operation()
        except FileNotFoundError:
            with contextlib.suppress(OSError):  # listing a folder makes NFS ask its server again
                os.listdir(os.path.dirname(self.url)) if self.is_local else None
            raise NotYetVisibleError(
                f"{self} was written, but is not there. If it was deleted, delete its folder too."
            ) from None

    def read_json(self) -> Any:
        """None if the file is absent."""
        try:
            return json.loads(self.read())
        except (FileNotFoundError, NotADirectoryError):
            return None

    @contextlib.contextmanager
    def open(self, size: int | None = None) -> Iterator[IO[bytes]]:
        """Whatever a reader makes of a fault of the storage, it is the fault that is raised."""
        raw: LocalStream | RemoteStream
        if self.is_local:
            raw = retried(lambda: LocalStream(self.url))
        elif size is None:
            data = self.read()
            raw = RemoteStream(lambda start, stop: data[start:stop], len(data))
        else:
            raw = RemoteStream(self.read, size)
        try:
            with io.BufferedReader(raw) as stream:
                yield stream
        except Exception:
            if raw.fault is not None:
                raise raw.fault from None
            raise

    @_request
    def write(self, data: Data) -> None:
        if not self.is_local:  # in one call: a stream would publish a partial object
            self.fs.pipe_file(self.path, bytes(data))
            return
        with self.draft() as draft, draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())  # or a node's crash could leave the name without the data

    def write_json(self, value: Any) -> None:
        self.write(
            json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"
        )

    @_request
    def create(self, data: bytes) -> None:
        """Write a new file, or raise FileExistsError."""
        if self.is_local:
            Path(self.url).parent.mkdir(parents=True, exist_ok=True)
            with open(self.url, "xb") as file:
                file.write(data)
            return
        try:
            self.fs.pipe_file(self.path, data, mode="create")
        except OSError:
            if self.exists():  # each store words this refusal in its own way
                raise FileExistsError(str(self)) from None
            raise

    @contextlib.contextmanager
    def draft(self) -> Iterator[Path]:
        """A local path to write to, which takes this one's place if the block succeeds."""
        if not self.is_local:
            with tempfile.TemporaryDirectory(prefix="grid-dtd-") as folder:
                yield Path(folder, "draft")
                self._upload(os.path.join(folder, "draft"))
            return
        target = Path(self.url)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    @_request
    def _upload(self, path: str) -> None:
        self.fs.put_file(path, self.path)

    @_request
    def copy_to(self, target: "Place") -> None:
        """Copy a written file within one filesystem, without moving the bytes if it can."""
        if not self.is_local:
            self.fs.cp_file(self.path, target.path)
            return
        with target.draft() as draft:
            try:
                os.link(self.url, draft)
            except OSError:
                self._when_visible(lambda: shutil.copyfile(self.url, draft))

    @_request
    def remove_file(self) -> None:
        """If it is there."""
        try:
            os.unlink(self.url) if self.is_local else self.fs.rm_file(self.path)
        except FileNotFoundError:
            pass
        except PermissionError as error:
            need = " A run needs s3:DeleteObject." * self.url.startswith(_S3)
            cause = str(error).rstrip(".")
            raise PermissionError(f"{self} cannot be deleted: {cause}.{need}") from None

    def remove(self) -> None:
        """Remove a file, or a folder with all that it holds, if it is there."""
        if not self.is_local:  # one by one, as s3fs's bulk delete hides what was refused
            names = self.files()
            concurrently(Place.remove_file, [self / name if name else self for name in names])
        elif os.path.isdir(self.url) and not os.path.islink(self.url):
            with contextlib.suppress(FileNotFoundError):
                retried(lambda: shutil.rmtree(self.url))
        else:
            self.remove_file()
