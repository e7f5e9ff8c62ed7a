"""The receipts of finished tasks, from which a run resumes.

The driver keeps them, in the background, so that no worker waits on the store for one.
"""

import json
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from grid_dtd.stages.job import Receipt, Task
from grid_dtd.storage.overlap import concurrently
from grid_dtd.storage.place import Place


class Receipts:
    def __init__(self, work: Place) -> None:
        self._folder = work / "receipts"
        self._earlier = set(self._folder.names())
        self._writers = ThreadPoolExecutor(min(work.overlap, 8), "grid-dtd-receipts")
        self._writing: list[Future[None]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._writers.shutdown()

    def earlier(self, tasks: Sequence[Task]) -> dict[int, Receipt]:
        """By index, those of the tasks that an earlier attempt finished."""
        done = [task for task in tasks if _name(task) in self._earlier]
        files = [self._folder / _name(task) for task in done]
        texts = concurrently(Place.read_written, files, self._folder.overlap)
        return {task.index: json.loads(text) for task, text in zip(done, texts, strict=True)}

    def keep(self, task: Task, receipt: Receipt) -> None:
        """Raises the fault of any that could not be kept."""
        for written in [future for future in self._writing if future.done()]:
            self._writing.remove(written)
            written.result()
        text = json.dumps(receipt).encode()
        self._writing.append(self._writers.submit((self._folder / _name(task)).write, text))


def _name(task: Task) -> str:
    return f"{task.stage}-{task.index}.json"
