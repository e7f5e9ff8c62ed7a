"""The life of an output folder: claimed, worked in, published and tidied."""

import contextlib
import os
from collections.abc import Callable, Iterator

from grid_dtd.errors import InputError
from grid_dtd.storage.place import Place
from grid_dtd.store import publication, schema
from grid_dtd.store.lease import Lease
from grid_dtd.store.publication import STAGED_AT, Manifest, read_manifest

WORK = ".grid-dtd-work"
MARKER = "marker"  # a work folder is whole while it has one; a worker must be able to see it
FRAMES = "frames"  # DataFrames that were given as inputs
STAGED = "result"  # in a work folder, until it is published

_LEASE = "lease.json"
_PUBLISHING = "publishing"  # while there is no manifest, only this shows that the files are ours
_PUBLISHED = (schema.MANIFEST, schema.REPORT, *schema.DATA)


def _refuse_if_not_ours(out: Place, names: list[str]) -> None:
    if (WORK in names and (out / WORK / _PUBLISHING).exists()) or _manifest(out, names):
        return
    # Beside an unfinished run, a log or a note is in nobody's way.
    theirs = [n for n in names if (n in _PUBLISHED if WORK in names else not n.startswith("."))]
    if theirs:
        raise InputError(
            f"{out} holds files that are not a result of grid_dtd's, such as '{theirs[0]}'. "
            "They are never cleared, even with --overwrite: choose a new or empty folder."
        )


def refuse_to_damage(result: Place, target: Place) -> None:
    """`target` is a file that is to be made from the result."""
    if (target.info() or {}).get("type") == "directory":
        raise InputError(f"{target} is a folder. Name a file.")
    if any(target.is_within(result / name) for name in (*schema.DATA, schema.MANIFEST, WORK)):
        raise InputError(f"{target} is part of the result itself. Choose another name.")


def _manifest(out: Place, names: list[str]) -> Manifest | None:
    return read_manifest(out) if schema.MANIFEST in names else None


def _taken(out: Place) -> InputError:
    return InputError(
        f"{out} already holds a finished result. "
        "Use --update to bring it up to date, or --overwrite to replace it."
    )


class Output:
    """An output folder that this run alone may write to."""

    def __init__(self, out: Place, lease: Lease, overwrite: bool) -> None:
        self.place, self.root, self._lease, self._overwrite = out, out / WORK, lease, overwrite
        self.manifest = read_manifest(out)  # the last holder may have finished while we waited
        self._new_work: list[Place] = []
        self.finished = False
        if self.manifest is not None and STAGED_AT in self.manifest:
            publication.put_in_place(out, self.manifest)
            self._finish(self.manifest)

    def already_has(self, run_key: str) -> bool:
        """Whether this very run finished, and was cut short as it tidied up."""
        if self.manifest is None or self._overwrite:
            return False
        others = set(self.root.names()) - {run_key, FRAMES, _LEASE, _PUBLISHING}
        if others or self.manifest.get("result_id") != run_key:
            raise _taken(self.place)
        self.finished = True
        return True

    def work_for(self, run_key: str) -> Place:
        """The work folder of these inputs, settings and code.

        Any other stays until a run succeeds, so that a mistyped setting costs nobody their night.
        """
        work = self.root / run_key
        if self.manifest is not None:  # better now than with half of the old result gone
            (self.root / _PUBLISHING).write(b"")
            (self.root / _PUBLISHING).remove_file()
        if not (work / MARKER).exists():
            work.remove()
            (work / MARKER).write(run_key.encode())
            self._new_work.append(work)
        return work

    def publish(self, work: Place, describe: Callable[[], Manifest]) -> None:
        """`describe` is asked again at the end, since a manifest also says how long all took."""
        self._lease.confirm()
        self._new_work.clear()
        staged = describe() | {STAGED_AT: f"{WORK}/{work.name}/{STAGED}"}
        if self.manifest is None:
            (self.root / _PUBLISHING).write(b"")
        else:
            publication.switch(self.place, staged)
        publication.put_in_place(self.place, staged)
        self._finish(describe())
        self.finished = True

    def _finish(self, manifest: Manifest) -> None:
        self._lease.confirm()
        self.manifest = {key: value for key, value in manifest.items() if key != STAGED_AT}
        (self.place / schema.MANIFEST).write_json(self.manifest)

    def tidy(self) -> None:
        if self.finished:
            folders = [self.root / name for name in self.root.names() if name != _LEASE]
        else:
            folders = [self.root / FRAMES, *self._new_work]
        for folder in folders:
            if folder.name not in (FRAMES, _PUBLISHING):
                with contextlib.suppress(NotADirectoryError):  # first, so that no run resumes there
                    (folder / MARKER).remove_file()
            folder.remove()


@contextlib.contextmanager
def claim(out: Place, overwrite: bool, note: Callable[[str], None]) -> Iterator[Output]:
    """Work files go when the run succeeds. Bad input removes only those that it began."""
    info = out.info()
    if info is not None and info["type"] != "directory":
        raise InputError(f"{out} is a file. The output must be a folder.")
    names = out.names() if info else []
    _refuse_if_not_ours(out, names)
    if not overwrite and WORK not in names and _manifest(out, names):
        raise _taken(out)

    lease, output, bad_input = Lease(out / WORK / _LEASE, out), None, False
    lease.acquire()
    try:
        yield (output := Output(out, lease, overwrite))
    except InputError:
        bad_input = True
        raise
    finally:
        is_over = output is not None and (output.finished or bad_input)
        try:
            if output is not None and is_over:
                output.tidy()
        except OSError as error:  # the outcome stands
            note(f"Work files are left in {out / WORK}. {error}")
        finally:
            lease.release()
        if out.is_local and is_over:
            with contextlib.suppress(OSError):  # not empty
                os.rmdir((out / WORK).path)
                if info is None:
                    os.rmdir(out.path)
