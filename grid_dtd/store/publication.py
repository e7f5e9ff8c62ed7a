"""Putting a result in its place, so that a reader always finds one whole result.

The new result is first complete in its work folder. One write of run.json, which points there,
then replaces the old result. Only after that are the files moved into place, and run.json is
written again without the pointer. A kill at any moment leaves a run.json that tells the truth.
"""

import time
from typing import Any

from grid_dtd.storage.overlap import concurrently
from grid_dtd.storage.place import Place
from grid_dtd.store import schema

Manifest = dict[str, Any]

STAGED_AT = "staged_at"  # in a manifest: the folder, within the result's, that has its files
GRACE_SECONDS = 1.0  # for a reader of the old result to finish

# pandas and others read every file of dtd/, and would take some of them for all. This is no
# Parquet, so while it is there they fail.
_STOP_SIGN = "0-BEING-REPLACED.parquet"
_STOP_TEXT = b"This result is being put in place. If that was cut short, repeat the command.\n"


def read_manifest(out: Place) -> Manifest | None:
    """The manifest of a finished run, or None if there is none of ours."""
    try:
        manifest = (out / schema.MANIFEST).read_json()
    except (ValueError, IsADirectoryError):
        return None
    is_ours = isinstance(manifest, dict) and manifest.get("package") == "grid_dtd"
    return manifest if is_ours else None


def switch(out: Place, manifest: Manifest) -> None:
    """From here on the new result is the one that opens."""
    (out / schema.MANIFEST).write_json(manifest)
    time.sleep(GRACE_SECONDS)


def put_in_place(out: Place, manifest: Manifest) -> None:
    """Copies, not moves: readers and a resumed run need the originals until this is over.

    The parts that an update keeps are there already.
    """
    rows, state, staged = out / schema.ROWS, out / schema.STATE, out / manifest[STAGED_AT]
    old_parts, old_state = map(set, concurrently(Place.files, [rows, state], out.overlap))
    if old_parts:
        (rows / _STOP_SIGN).write(_STOP_TEXT)
    names = schema.own_files(manifest)
    concurrently(lambda name: (staged / name).copy_to(out / name), names, out.overlap)
    stale = [state / name for name in old_state - {*manifest["update_state"]}]
    if old_parts:
        stale += [rows / name for name in old_parts - {*manifest["parts"], _STOP_SIGN}]
        stale += [out / name for name in (schema.REPORT, schema.CHANGES) if name not in names]
    concurrently(Place.remove_file, stale, out.overlap)
    if old_parts:
        (rows / _STOP_SIGN).remove_file()
