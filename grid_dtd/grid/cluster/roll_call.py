"""Asking a batch queue after one job. Only its own word, on that very job, ends one.

A plain listing will not do: Slurm's leaves out hidden partitions and obeys SQUEUE_* variables.
"""

import os
import re
import subprocess
from dataclasses import dataclass
from enum import Enum, auto

_SECONDS = 30


class State(Enum):
    QUEUED = auto()  # waiting or running
    ENDED = auto()
    UNKNOWN = auto()  # the queue has no record of it
    NO_ANSWER = auto()


@dataclass(frozen=True)
class _Queue:
    command: tuple[str, ...]  # the job's id follows
    ended: str  # patterns of its reply
    unknown: str
    forgets_at_once: bool = True  # so that a job may end before it is first asked after


_QUEUES = {
    "slurm": _Queue(
        ("squeue", "--noheader", "--all", "--states=all", "--format=%T", "--jobs"),
        r"\b(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|TIMEOUT)\b",
        r"Invalid job id",
        forgets_at_once=False,  # one that it never knew went to another cluster
    ),
    "pbs": _Queue(("qstat", "-f"), r"job_state = [CF]\b|Job has finished", r"Unknown Job Id"),
    "sge": _Queue(("qstat", "-j"), r"error reason.*", r"do not exist"),
    "lsf": _Queue(("bjobs", "-a"), r"(?m)^\d+\s+\S+\s+(DONE|EXIT|ZOMBI)\b", r"is not found"),
}


def ask_after(kind: str, job_id: str, was_listed: bool) -> tuple[State, str]:
    """The job's state, and the queue's words for it."""
    queue = _QUEUES[kind]
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
    try:
        reply = subprocess.run(
            [*queue.command, job_id],
            capture_output=True,
            text=True,
            errors="replace",
            env=environment | {"LC_ALL": "C"},
            timeout=_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return State.NO_ANSWER, ""
    words = reply.stdout + reply.stderr
    if ended := re.search(queue.ended, words):
        return State.ENDED, " ".join(ended[ended.lastindex or 0].split())
    if re.search(queue.unknown, words) or not (words.strip() or reply.returncode):
        is_over = was_listed or queue.forgets_at_once
        return State.ENDED if is_over else State.UNKNOWN, "no longer in the queue"
    return State.NO_ANSWER if reply.returncode else State.QUEUED, ""
