"""One more day of prices in a new file, against a fresh monthly run. Linux only.

The two days are the dearest of a quarter: the last with four open months, and the one that
settles three of them. At 60,000 firms the first daily run takes twenty minutes and 20 GB of disk.
"""

import argparse
import shutil
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.common import heading, yardstick
from benchmarks.history import simulated
from benchmarks.measure import Usage, grid_dtd
from grid_dtd import open_result

DAYS = date(2024, 10, 31), date(2024, 11, 1)


def held_back(panel: Path, inputs: Path) -> list[pa.Table]:
    """Fills `inputs` with the history before DAYS, and gives the prices of each of those."""
    shutil.rmtree(inputs, ignore_errors=True)
    shutil.copytree(panel, inputs, copy_function=lambda old, new: Path(new).symlink_to(old))
    late = []
    for part in sorted((inputs / "market").iterdir(), reverse=True):
        rows = pq.read_table(part)
        early = rows.filter(pc.field("date") < DAYS[0])
        late.append(rows)
        part.unlink()
        if len(early):
            pq.write_table(early, part, use_dictionary=["firm_id", "date"])
            break
    return [pa.concat_tables(late).filter(pc.field("date") == day) for day in DAYS]


def show(what: str, usage: Usage, out: Path, fresh: Usage) -> None:
    print(
        f"{what:<26} {usage.seconds:7.1f} s {usage.peak_bytes / 1e9:5.2f} GB"
        f"   1/{fresh.seconds / usage.seconds:.1f}\n   ",
        open_result(out).summary["seconds_by_stage"],
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the panels, which are kept, and the results")
    parser.add_argument("--firms", type=int, default=60_000)
    parser.add_argument("--monthly-only", action="store_true")
    arguments = parser.parse_args()
    folder, fresh = arguments.folder.resolve(), None
    print(heading(yardstick()))
    grid_dtd("demo", "--out", folder / "demo")  # fills the compile cache
    for frequency in ["monthly", *["daily"] * (not arguments.monthly_only)]:
        inputs, out = folder / "growing", folder / f"updated-{frequency}"
        days = held_back(simulated(folder, arguments.firms), inputs)
        shutil.rmtree(out, ignore_errors=True)
        command = "run", inputs, "--out", out, "--frequency", frequency, "--workers", 2, "--update"
        usage = grid_dtd(*command)
        show(f"{frequency}, fresh", usage, out, fresh := fresh or usage)
        for day, rows in zip(DAYS, days, strict=True):
            pq.write_table(rows, inputs / "market" / f"{day}.parquet")
            show(f"{frequency}, {day}", grid_dtd(*command), out, fresh)
            assert open_result(out).summary["update"]["all_prices_read_as"] is None
        print(f"nothing new: {grid_dtd(*command).seconds:.1f} s")
        state = sum(file.stat().st_size for file in (out / "update-state").iterdir())
        print(f"update-state: {state / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
