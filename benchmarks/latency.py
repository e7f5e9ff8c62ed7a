"""A run from S3 to S3, with and without 30 ms added to every request.

The store, and the proxy that delays it, share the machine with the run. It needs the extra 'dev'
and SeaweedFS's `weed`.
"""

import argparse
import contextlib
import math
import os
import tempfile
from pathlib import Path

from benchmarks.history import simulated
from benchmarks.measure import grid_dtd
from grid_dtd import open_result
from grid_dtd.storage.place import Place
from tests.support.processes import Processes
from tests.support.proxy import Proxy
from tests.support.store import BUCKET, Store, aws_settings

DELAY_SECONDS = 0.030


def timed(bucket: Place, proxy: Proxy) -> float:
    proxy.requests.clear()
    usage = grid_dtd("run", bucket / "inputs", "--out", bucket / "result", "--workers", 2)
    print(
        f"{proxy.delay * 1000:.0f} ms: {usage.seconds:.1f} s, {usage.peak_bytes / 1e9:.2f} GB, "
        f"{proxy.requests.total():,} requests {dict(proxy.requests)}\n   ",
        open_result((bucket / "result").url).summary["seconds_by_stage"],
        flush=True,
    )
    (bucket / "result").remove()
    return usage.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the panels, which are kept, and the store")
    parser.add_argument("--firms", type=int, default=6000)
    parser.add_argument("--turns", type=int, default=3)
    arguments = parser.parse_args()
    panel, bucket = simulated(arguments.folder, arguments.firms), Place(f"s3://{BUCKET}")
    grid_dtd("demo", "--out", arguments.folder / "demo")  # fills the compile cache
    with (
        tempfile.TemporaryDirectory(dir=arguments.folder) as folder,
        contextlib.closing(Processes(Path(folder))) as processes,
        Proxy(Store(processes, volume_megabytes=1024).port) as proxy,
    ):
        os.environ.update(aws_settings(proxy.port))
        for name in Place.of(panel).files():
            (bucket / "inputs" / name).write((panel / name).read_bytes())
        seconds = dict.fromkeys([0.0, DELAY_SECONDS], math.inf)
        for proxy.delay in [*seconds] * arguments.turns:
            seconds[proxy.delay] = min(seconds[proxy.delay], timed(bucket, proxy))
        print(f"{seconds[DELAY_SECONDS] / seconds[0]:.2f} times as long, at the best of each")


if __name__ == "__main__":
    main()
