"""One function for each command. Each imports what it needs: Dask takes a second to load."""

import contextlib
import tempfile
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from grid_dtd.errors import InputError
from grid_dtd.settings import Settings
from grid_dtd.storage.place import Place

if TYPE_CHECKING:
    from grid_dtd.grid.cluster.clusters import Connect
    from grid_dtd.grid.driver import Request
    from grid_dtd.grid.progress import Watcher
    from grid_dtd.inputs.config import Section
    from grid_dtd.prediction.model import Model
    from grid_dtd.prediction.sample import Question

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
    from grid_dtd.grid.cluster import clusters, profile, queues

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
    from grid_dtd.grid import driver
    from grid_dtd.grid.cluster import clusters
    from grid_dtd.terminal.progress import ProgressDisplay
    from grid_dtd.terminal.summary import check_summary

    with ProgressDisplay() as display:
        findings = driver.check(_request(arguments, clusters.local(arguments.workers), display))
    print(check_summary(findings), flush=True)
    if findings["refusal"]:
        raise InputError(findings["refusal"])
    if not any(year["valid_days"] for year in findings["coverage"]):
        raise InputError("No day has a price, a statement and a rate. The rows set aside say why.")


def _model(path: str) -> "Model":
    from grid_dtd.prediction.model import open_model

    return open_model(path)


def report(arguments: Namespace) -> None:
    from grid_dtd.report.page import write_report
    from grid_dtd.store.result import open_result

    model = _model(arguments.model) if arguments.model else None
    page = write_report(open_result(arguments.result), arguments.firms or (), model)
    print(f"Wrote {Place(arguments.result) / page.name}.")


def export(arguments: Namespace) -> None:
    from grid_dtd.export.export import export
    from grid_dtd.store.result import open_result

    result, target = open_result(arguments.result), Place.of(arguments.file)
    forecaster = None
    if arguments.model:
        from grid_dtd.prediction.model import forecaster_of

        forecaster = forecaster_of(_model(arguments.model), result)
    rows, remarks = export(
        result, target, arguments.firms, arguments.start, arguments.end, arguments.by, forecaster
    )
    print(f"Wrote {rows:,} rows to {Place(arguments.file)}.", *remarks, sep="\n")


def _question(arguments: Namespace, results: Sequence[str]) -> "Question":
    """The output is checked too, before any work is done."""
    from grid_dtd.inputs.config import load_config
    from grid_dtd.prediction.sample import ask
    from grid_dtd.store.folder import refuse_to_damage

    out = Place.of(arguments.out)
    for result in results:
        refuse_to_damage(Place.of(result), out)
    if out in map(Place.of, arguments.events):
        raise InputError(f"{Place(arguments.out)} holds the events. Choose another --out.")
    config = load_config(arguments.config, arguments.set)
    for assignment in arguments.set:
        if not assignment.startswith("events."):
            raise InputError(f"--set {assignment}: here only keys of [events] can be set.")
    return ask(arguments.events, arguments.until, arguments.horizon, arguments.broad, config.events)


def evaluate(arguments: Namespace) -> None:
    from grid_dtd.prediction.evaluation import evaluate
    from grid_dtd.report.evaluation import write_evaluation
    from grid_dtd.terminal.prediction import evaluation_summary

    results = {Place.of(result).name: result for result in arguments.results}
    if len(results) < len(arguments.results):
        results = {str(Place(result)): result for result in arguments.results}
    found = evaluate(results, _question(arguments, arguments.results), arguments.score)
    print(evaluation_summary(found))
    write_evaluation(found, Place.of(arguments.out))
    print(f"Wrote {Place(arguments.out)}.")


def calibrate(arguments: Namespace) -> None:
    from grid_dtd.grid.fitting import fitter_on
    from grid_dtd.prediction.backtest import Backtest
    from grid_dtd.prediction.model import calibrate, fit_of
    from grid_dtd.prediction.sample import as_month
    from grid_dtd.terminal.prediction import calibration_summary
    from grid_dtd.terminal.progress import ProgressDisplay

    question, names = _question(arguments, [arguments.result]), arguments.covariates or ["dtd"]
    for cutoff in arguments.cutoffs or ():
        as_month("--cutoffs", cutoff)
    with ProgressDisplay() as display, fitter_on(_cluster(arguments), display) as fitter:
        model = calibrate(
            arguments.result,
            question,
            names,
            arguments.winsorize,
            lambda: contextlib.nullcontext(fitter),
        )
        model.save(arguments.out)  # now, so that an interrupted test does not cost the model
        tested: Backtest | str
        try:
            tested = model.backtest(arguments.cutoffs)
        except InputError as reason:
            tested = str(reason)
    model.save(arguments.out)
    print(calibration_summary(model, fit_of(model), tested))
    print(f"Wrote {Place(arguments.out)}.")


def job_script(arguments: Namespace) -> None:
    from grid_dtd.grid.cluster import profile, queues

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
