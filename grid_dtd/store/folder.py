"""The life of an output folder: claimed, worked in, published and tidied."""

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.store import schema
from grid_dtd.store.lease import Lease
from grid_dtd.store.place import Place

WORK = ".grid-dtd-work"
_LEASE = "lease.json"
_PUBLISHING = "publishing"  # while there is no manifest, only this shows that the files are ours
_PUBLISHED = (schema.MANIFEST, schema.REPORT, schema.ROWS, schema.SECTOR_DELTA, schema.FIRMS)


def read_manifest(out: Place) -> dict[str, Any] | None:
    """The manifest of a finished run, or None if there is none of ours."""
    try:
        manifest = (out / schema.MANIFEST).read_json()
    except (ValueError, IsADirectoryError):
        return None
    is_ours = isinstance(manifest, dict) and manifest.get("package") == "grid_dtd"
    return manifest if is_ours else None


def refuse_if_taken(out: Place, overwrite: bool) -> None:
    info = out.info()
    if info is None:
        return
    if info["type"] != "directory":
        raise InputError(f"{out} is a file. The output must be a folder.")
    if read_manifest(out) is not None:
        if not overwrite:
            raise InputError(
                f"{out} already holds a finished result. Use --overwrite to replace it."
            )
        return
    if (out / WORK / _PUBLISHING).exists():
        return
    names = out.names()  # beside an unfinished run, a log or a note is in nobody's way
    theirs = [n for n in names if (n in _PUBLISHED if WORK in names else not n.startswith("."))]
    if theirs:
        raise InputError(
            f"{out} holds files that are not a result of grid_dtd's, such as '{theirs[0]}'. "
            "They are never cleared, even with --overwrite: choose a new or empty folder."
        )


class Output:
    """An output folder that this run alone may write to."""

    def __init__(self, out: Place, lease: Lease) -> None:
        self.place, self.root, self._lease = out, out / WORK, lease
        self.new_work: Place | None = None
        self.finished = False

    def work_for(self, run_key: str) -> Place:
        """The work folder of these inputs, settings and code.

        Any other stays until a run succeeds, so that a mistyped setting costs nobody their night.
        """
        work = self.root / run_key
        self.new_work = None if work.exists() else work
        return work

    def publish(self, staged: Place, names: list[str]) -> None:
        """Copies, not moves: until the manifest is written, a resumed run needs the originals."""
        self._lease.confirm()
        (self.root / _PUBLISHING).write(b"")
        for name in _PUBLISHED:  # the manifest first, so that a mix of two never looks finished
            (self.place / name).remove()
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda name: (staged / name).copy_to(self.place / name), names))

    def finish(self, manifest: dict[str, Any]) -> None:
        self._lease.confirm()
        (self.place / schema.MANIFEST).write_json(manifest)
        self.finished = True


@contextlib.contextmanager
def claim(out: Place, overwrite: bool) -> Iterator[Output]:
    """Work files go when the run succeeds. Bad input removes only those that it began."""
    refuse_if_taken(out, overwrite)
    existed = out.exists()
    lease = Lease(out / WORK / _LEASE, out)
    try:
        lease.acquire()
    except (PermissionError, NotADirectoryError, FileNotFoundError) as error:
        raise InputError(f"{out} cannot be written to: {error}") from None
    output, bad_input = Output(out, lease), False
    try:
        refuse_if_taken(out, overwrite)  # the last holder may have finished while we waited
        yield output
    except InputError:
        bad_input = True
        raise
    finally:
        if output.finished:
            for name in set(output.root.names()) - {_LEASE}:
                (output.root / name).remove()
        elif bad_input and output.new_work is not None:
            output.new_work.remove()
        lease.release()
        if out.is_local and (output.finished or bad_input):
            with contextlib.suppress(OSError):  # not empty
                os.rmdir(output.root.path)
                if not existed:
                    os.rmdir(out.path)
