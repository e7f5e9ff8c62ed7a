"""One function for each command. Each imports what it needs: Dask takes a second to load."""

import tempfile
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from grid_dtd.errors import InputError
from grid_dtd.settings import Settings
from grid_dtd.store.place import Place

if TYPE_CHECKING:
    from grid_dtd.grid.clusters import Connect
    from grid_dtd.grid.driver import Request
    from grid_dtd.grid.progress import Watcher
    from grid_dtd.inputs.config import Section

_FLAGS = ("method", "frequency", "delta", "delta_from")  # which are settings
_DEMO = {"firms": 300, "years": 8, "seed": 1}


def _config(arguments: Namespace) -> "tuple[Settings, Sequence[Section]]":
    from grid_dtd.inputs.config import load_config

    config = load_config(arguments.config, arguments.set)
    if arguments.rate is not None:
        config = config.with_rate(arguments.rate)
    flags = {name: getattr(arguments, name, None) for name in _FLAGS}
    settings = Settings(**{**config.settings, **{k: v for k, v in flags.items() if v is not None}})
    return settings, config.sections


def _request(arguments: Namespace, connect: "Connect", watcher: "Watcher") -> "Request":
    from grid_dtd.grid.driver import Request

    return Request(arguments.inputs, *_config(arguments), connect, watcher)


def _cluster(arguments: Namespace) -> "Connect":
    from grid_dtd.grid import clusters, profile, queues

    if arguments.cluster is not None:
        return queues.connect_by(profile.load_profile(arguments.cluster))
    if arguments.scheduler is not None:
        return clusters.scheduler(arguments.scheduler)
    if arguments.scheduler_file is not None:
        return clusters.scheduler_file(arguments.scheduler_file)
    return clusters.local(arguments.workers)


def run(arguments: Namespace) -> None:
    from grid_dtd.grid import driver
    from grid_dtd.terminal.progress import ProgressDisplay
    from grid_dtd.terminal.summary import nothing_new_summary, run_summary

    with ProgressDisplay() as display:
        request = _request(arguments, _cluster(arguments), display)
        if arguments.update:
            result, is_new = driver.update(request, Place.of(arguments.out))
        else:
            result, is_new = driver.run(request, Place.of(arguments.out), arguments.overwrite), True
    summarise = run_summary if is_new else nothing_new_summary
    print(summarise(result.summary, Place(arguments.out)))


def _draft_config(arguments: Namespace) -> None:
    from grid_dtd.inputs.drafting.draft import draft_config
    from grid_dtd.inputs.formats.files import find_files
    from grid_dtd.terminal.summary import draft_summary

    target = Place.of(arguments.draft_config)
    if target.exists():
        raise InputError(
            f"{Place(arguments.draft_config)} exists, and a draft never replaces a file."
        )
    draft = draft_config(find_files(arguments.inputs), *_config(arguments))
    target.write(draft.text.encode())
    print(draft_summary(draft, arguments.inputs, arguments.draft_config))


def check(arguments: Namespace) -> None:
    if arguments.draft_config is not None:
        _draft_config(arguments)
        return
    from grid_dtd.grid import clusters, driver
    from grid_dtd.terminal.progress import ProgressDisplay
    from grid_dtd.terminal.summary import check_summary

    with ProgressDisplay() as display:
        findings = driver.check(_request(arguments, clusters.local(arguments.workers), display))
    print(check_summary(findings), flush=True)
    if findings["refusal"]:
        raise InputError(findings["refusal"])
    if not any(year["valid_days"] for year in findings["coverage"]):
        raise InputError("No day has a price, a statement and a rate. The rows set aside say why.")


def report(arguments: Namespace) -> None:
    from grid_dtd.report.page import write_report
    from grid_dtd.store.result import open_result

    page = write_report(open_result(arguments.result), arguments.firms or ())
    print(f"Wrote {Place(arguments.result) / page.name}.")


def export(arguments: Namespace) -> None:
    from grid_dtd.export.export import export
    from grid_dtd.store.result import open_result

    result, target = open_result(arguments.result), Place.of(arguments.file)
    rows, remarks = export(
        result, target, arguments.firms, arguments.start, arguments.end, arguments.by
    )
    print(f"Wrote {rows:,} rows to {Place(arguments.file)}.", *remarks, sep="\n")


def job_script(arguments: Namespace) -> None:
    from grid_dtd.grid import profile, queues

    print(queues.job_script(profile.load_profile(arguments.profile)).strip())


def simulate(arguments: Namespace) -> None:
    from grid_dtd.simulation.writer import write_simulation

    rows = write_simulation(
        Place.of(arguments.out), arguments.firms, arguments.years, arguments.seed
    )
    print(f"Wrote {rows:,} market rows for {arguments.firms:,} firms to {Place(arguments.out)}.")


def demo(arguments: Namespace) -> None:
    from grid_dtd import api
    from grid_dtd.report.page import write_report
    from grid_dtd.simulation.writer import TRUTH, write_simulation
    from grid_dtd.store.publication import read_manifest
    from grid_dtd.terminal.summary import nearest_to_default, run_summary

    out, shown = Place.of(arguments.out), Place(arguments.out)
    inputs = out / "inputs"
    earlier = read_manifest(out)
    if earlier and not (earlier["firms"] == _DEMO["firms"] and TRUTH in earlier["left_out"]):
        raise InputError(f"{shown} holds a result that is not a demo's. Choose another --out.")
    with tempfile.TemporaryDirectory(prefix="grid-dtd-demo-") as folder:
        write_simulation(Place.of(folder), **_DEMO)
        result = api.run(folder, out.url, overwrite=True)
        for name in Place.of(folder).files():
            (inputs / name).write((Place.of(folder) / name).read())
    print(run_summary(result.summary, shown), end="\n\n")
    print(nearest_to_default(result.dtd(start=result.summary["last_date"])))
    page = write_report(result)
    print(f"The simulated inputs are in {shown / 'inputs'}. Open {shown / page.name} in a browser.")
