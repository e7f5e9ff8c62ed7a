"""One run at a time in a folder.

S3 has no locks, and a shared filesystem's often do not span nodes. So the holder rewrites a file
every few seconds, and a newcomer watches it. No two machines' clocks are ever compared.
"""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from typing import Any

import psutil

from grid_dtd.errors import InputError, RunError
from grid_dtd.storage.place import Place

BEAT_SECONDS = 5.0
_ATTEMPTS = 5
SILENT_BEATS = 8  # after which the holder is taken for dead


def _process_space() -> str:
    """Equal only for processes that see each other's ids. Containers may share a host name."""
    with contextlib.suppress(OSError), open("/proc/sys/kernel/random/boot_id") as boot:
        return f"{boot.read().strip()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _is_running(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


class Lease:
    def __init__(self, file: Place, folder: Place) -> None:
        self._file, self._folder = file, folder
        self._holder = {
            "token": uuid.uuid4().hex,
            "host": socket.gethostname(),
            "space": _process_space(),
            "pid": os.getpid(),
        }
        self._stop = threading.Event()
        self._heart = threading.Thread(target=self._beat, name="grid-dtd-lease", daemon=True)

    def acquire(self) -> None:
        for _ in range(_ATTEMPTS):
            try:
                self._file.create(json.dumps(self._holder).encode())
            except FileExistsError:
                pass
            except (PermissionError, NotADirectoryError, FileNotFoundError) as error:
                raise InputError(f"{self._folder} cannot be written to: {error}") from None
            holder = self._read()
            if holder.get("token") == self._holder["token"]:
                self._heart.start()
                return
            self._wait_out(holder)
            if holder and self._read() == holder:
                self._file.remove_file()
        raise RunError(f"{self._file} cannot be taken over. If no run is using it, delete it.")

    def confirm(self) -> None:
        """A driver that was suspended for long may have been taken for dead."""
        if not self.is_held():
            raise RunError(f"Another run has taken over {self._folder}; this one wrote no result.")

    def is_held(self) -> bool:
        return bool(self._read().get("token") == self._holder["token"])

    def release(self) -> None:
        self._stop.set()
        self._heart.join()
        with contextlib.suppress(Exception):  # if the storage is down, the lease simply runs out
            if self.is_held():
                self._file.remove_file()

    def _read(self) -> dict[str, Any]:
        try:
            return dict(self._file.read_json() or {})
        except ValueError:  # created, but not yet written
            return {"token": None}

    def _wait_out(self, holder: dict[str, Any]) -> None:
        """Return once the holder is known to be gone; refuse if it shows a sign of life."""
        if holder.get("space") == self._holder["space"] and not _is_running(holder["pid"]):
            return
        deadline = time.monotonic() + SILENT_BEATS * BEAT_SECONDS
        while holder and time.monotonic() < deadline:
            time.sleep(BEAT_SECONDS / 10)
            now = self._read()
            if not now:
                return
            if now != holder:
                raise InputError(
                    f"{self._folder} is in use by another run (process {now.get('pid')} on "
                    f"{now.get('host')}). Wait for it, or choose another folder."
                )

    def _beat(self) -> None:
        while not self._stop.wait(BEAT_SECONDS):
            with contextlib.suppress(Exception):  # a missed beat is made up by the next
                if not self.is_held():
                    return
                self._file.write_json({**self._holder, "beat": uuid.uuid4().hex})
