"""The command line, as a separate process."""

import subprocess
import sys

GRID_DTD = [sys.executable, "-m", "grid_dtd"]


def grid_dtd(*arguments, **options):
    command = [*GRID_DTD, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def assert_refused(finished, *words):
    """Exit status 2, and one message, with no traceback, that holds the words."""
    messages = [line for line in finished.stderr.splitlines() if line.startswith("Error: ")]
    assert finished.returncode == 2, finished.stderr
    assert len(messages) == 1
    assert "Traceback" not in finished.stderr
    for word in words:
        assert word in messages[0]
