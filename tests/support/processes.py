"""Servers and runs as separate processes, on loopback. Each is ended by its own id."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.command import GRID_DTD

# Puts this environment's `dask`, `grid-dtd` and `python` first.
ENVIRONMENT = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def free_ports(count):
    with contextlib.ExitStack() as stack:
        probes = [stack.enter_context(socket.socket()) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        return [probe.getsockname()[1] for probe in probes]


def free_port():
    return free_ports(1)[0]


def wait_for(condition, seconds=180, pause=0.01):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {condition}"
        time.sleep(pause)
    return outcome


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _heed_signals():
    """A background job, such as CI may be, passes on that these are ignored."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


class Process:
    """A command in a process group and a working folder of its own, with its output in a file."""

    def __init__(self, command, folder, environment):
        folder.mkdir(parents=True)
        self._log = folder / "output.log"
        with self._log.open("w") as log:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                cwd=folder,
                env=os.environ | ENVIRONMENT | environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=_heed_signals,
            )

    @property
    def output(self):
        return self._log.read_text()

    def wait_until(self, condition):
        def met_or_ended():
            ended = self.popen.poll() is not None
            outcome = condition()
            assert outcome or not ended, self.output
            return outcome

        return wait_for(met_or_ended, pause=0.03)

    def finish(self, status=0):
        assert self.popen.wait(timeout=180) == status, self.output
        return self.output

    def listeners(self):
        """The addresses on which it and its children listen."""
        addresses = set()
        for member in [parent := psutil.Process(self.popen.pid), *parent.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                addresses |= {c.laddr for c in member.net_connections() if c.status == "LISTEN"}
        return addresses

    def group(self):
        """The living processes of its group, which outlast it only if they are strays."""
        members = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, ProcessLookupError):
                is_ours = os.getpgid(process.pid) == self.popen.pid
                if is_ours and process.status() != psutil.STATUS_ZOMBIE:
                    members.append(process)
        return members

    def signal_all(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def kill(self):
        self.signal_all(signal.SIGKILL)
        self.popen.wait()


class Processes:
    def __init__(self, folder):
        self._folder, self._started = folder, []

    def start(self, *command, **environment):
        self._started.append(Process(command, self._folder / str(len(self._started)), environment))
        return self._started[-1]

    def new_folder(self):
        self._folder.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="data-", dir=self._folder))

    def run(self, *arguments, **environment):
        return self.start(*GRID_DTD, "run", *arguments, **environment)

    def scheduler(self, *options, protocol="tcp", **environment):
        port = free_port()
        place = ["--host", "127.0.0.1", "--port", port, "--dashboard-address", "127.0.0.1:0"]
        options = "--protocol", protocol, "--no-dashboard", *options
        process = self.start("dask", "scheduler", *place, *options, **environment)
        process.wait_until(lambda: is_listening(port))
        return process, f"{protocol}://127.0.0.1:{port}"

    def worker(self, address, *options, **environment):
        place = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-nanny"]
        options = "--nthreads", 1, "--no-dashboard", *options
        return self.start("dask", "worker", address, *place, *options, **environment)

    def close(self):
        for process in reversed(self._started):
            process.kill()


def receipts(out, stage):
    """The tasks of a stage that a run has finished so far."""
    return sorted(out.glob(f".grid-dtd-work/*/receipts/{stage}-*.json"))
