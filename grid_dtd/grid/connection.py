"""A cluster that has been checked, with its dashboard, for as long as a command needs it."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from grid_dtd.grid.cluster.clusters import Client
from grid_dtd.grid.cluster.preflight import check_cluster, places_to_see
from grid_dtd.grid.dashboard import showing
from grid_dtd.grid.progress import Progress, Watcher
from grid_dtd.grid.runner import Runner
from grid_dtd.stages.receipts import Receipts
from grid_dtd.storage.place import Place
from grid_dtd.store.folder import MARKER


@dataclass
class Connection:
    client: Client
    watcher: Watcher
    out: Place
    inputs: Sequence[Place]
    threads: int = 0  # that the cluster had when it was last checked

    @contextlib.contextmanager
    def runner(self, work: Place, progress: Progress) -> Iterator[Runner]:
        watcher, is_first = self.watcher, not self.threads
        with Receipts(work) as receipts:
            urls = places_to_see(self.inputs, work / MARKER, self.out)
            self.threads = check_cluster(self.client, urls, watcher)
            with (
                showing(progress, self.client, watcher, tell_address=is_first) as report,
                contextlib.closing(Runner(self.client, receipts, progress, report)) as runner,
            ):
                yield runner
