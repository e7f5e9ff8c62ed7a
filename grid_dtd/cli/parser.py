"""The command line's grammar. It imports nothing heavy, so that `--help` is instant."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from grid_dtd.settings import FREQUENCIES, HORIZON, METHODS, WINSORIZE
from grid_dtd.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An accepted abbreviation would be a promise that no later flag may share its prefix.
        super().__init__(**options, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}. See '{self.prog} --help'.\n")


def _at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of {least} or more")
        return int(text)

    return parse


def _add_inputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="a folder, a file or a glob; local or s3://")
    _add_config(add)
    add(
        "--rate", type=float, metavar="X", help="one rate for every day, as a decimal: 0.03 for 3%%"
    )


def _add_config(add: Callable[..., object]) -> None:
    add("--config", metavar="FILE.toml", help="settings, and mappings for other layouts")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a setting or config key, such as min_obs=100 or rates.unit=percent; repeatable",
    )


def _add_workers(add: Callable[..., object]) -> None:
    add("--workers", type=_at_least(1), metavar="N", help="local workers (default: one a core)")


def _add_run(parser: argparse.ArgumentParser) -> None:
    _add_inputs(parser)
    add = parser.add_argument
    add(
        "--out",
        required=True,
        metavar="DIR",
        help="the result's folder; a run resumes there",
    )
    add("--method", choices=METHODS, help="the estimator (default: cri, the two-stage method)")
    add("--frequency", choices=FREQUENCIES, help="a row for each month (default) or day")
    add("--delta", type=float, metavar="X", help="fix δ in [0, 1], and skip stage one")
    add(
        "--delta-from",
        metavar="RESULT|FILE",
        help="borrow δ from an earlier result or a table, and skip stage one",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--overwrite", action="store_true", help="replace a finished result")
    add("--update", action="store_true", help="bring a finished result up to date with the inputs")
    _add_cluster(parser)


def _add_cluster(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where to run (default: a local cluster on loopback)")
    add = group.add_mutually_exclusive_group().add_argument
    _add_workers(add)
    add("--scheduler", metavar="ADDRESS", help="an existing Dask scheduler")
    add("--scheduler-file", metavar="FILE", help="the file that an existing scheduler wrote")
    add("--cluster", metavar="PROFILE.yaml", help="start a cluster on a batch queue")


def _add_result(parser: argparse.ArgumentParser, firms_help: str) -> None:
    parser.add_argument("result", metavar="RESULT", help="the folder of a finished run")
    parser.add_argument("--firms", nargs="+", action="extend", metavar="ID", help=firms_help)


def _add_model(add: Callable[..., object]) -> None:
    add("--model", metavar="MODEL", help="add the probabilities of a model from calibrate")


def _add_events(add: Callable[..., object]) -> None:
    add(
        "--events",
        required=True,
        action="append",
        metavar="FILE",
        help="defaults and exits: your own list, CRSP's, Compustat's or LoPucki's; repeatable",
    )
    add(
        "--until", required=True, metavar="MONTH", help="the last for which the events are complete"
    )
    add(
        "--horizon",
        type=_at_least(1),
        default=HORIZON,
        metavar="H",
        help="in months (default: %(default)s)",
    )
    add("--broad", action="store_true", help="count delistings for cause as defaults")
    _add_config(add)


def _add_evaluate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", nargs="+", metavar="RESULT", help="the folders of finished runs")
    _add_events(add)
    add("--score", default="dtd", metavar="COLUMN", help="to rank by (default: dtd)")
    add("--out", default="evaluation.html", metavar="PAGE.html", help="default: evaluation.html")


def _add_calibrate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT", help="the folder of a finished run")
    _add_events(add)
    add("--out", required=True, metavar="MODEL", help="the model's file, which is JSON")
    add("--covariates", nargs="+", action="extend", metavar="NAME", help="default: dtd")
    add(
        "--winsorize",
        type=float,
        default=WINSORIZE,
        metavar="SHARE",
        help="to clip at each end of a covariate (default: %(default)s)",
    )
    add(
        "--cutoffs",
        nargs="+",
        action="extend",
        metavar="MONTH",
        help="of the walk-forward test (default: each December)",
    )
    _add_cluster(parser)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="grid-dtd",
        description="Distance-to-Default for every listed firm and month.",
        epilog="Exit status: 0 done; 1 the run failed, and can be resumed; 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"grid-dtd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )

    add = command(
        "demo", "simulate a small panel, run it, and show who is near default"
    ).add_argument
    add("--out", default="demo", metavar="DIR", help="the result's folder (default: demo)")

    _add_run(command("run", "compute DTD from market caps, statements and rates"))
    check = command("check", "show how the inputs are read and what is wrong; fit nothing")
    _add_inputs(check)
    _add_workers(check.add_argument)
    check.add_argument(
        "--draft-config",
        metavar="FILE.toml",
        help="write a config of guesses for files that are not recognised, and stop",
    )

    add = command("simulate", "write a seeded panel, with its true parameters").add_argument
    add("--firms", type=_at_least(1), default=1000, metavar="N", help="default: 1000")
    add("--years", type=_at_least(1), default=10, metavar="Y", help="default: 10")
    add("--seed", type=_at_least(0), default=0, metavar="S", help="default: 0")
    add("--out", required=True, metavar="DIR", help="a new or empty folder")

    report = command("report", "write RESULT/report.html, which works offline")
    _add_result(report, "firms that the report of a very large result must hold")
    _add_model(report.add_argument)

    export = command("export", "write a result as CSV, Parquet, Excel or Stata")
    _add_result(export, "only these firms")
    export.add_argument("file", metavar="FILE", help="ending in .csv, .parquet, .xlsx or .dta")
    export.add_argument("--start", metavar="DATE", help="the first date, month or year")
    export.add_argument("--end", metavar="DATE", help="the last date, month or year")
    add = export.add_mutually_exclusive_group().add_argument
    _add_model(add)
    add(
        "--by",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="aggregates by date and by economy, sector or group; 'date' alone is the whole market",
    )

    _add_evaluate(command("evaluate", "test how well DTD ranks your defaults"))
    _add_calibrate(command("calibrate", "fit probabilities of default to your defaults"))

    add = command("job-script", "print a profile's batch job without submitting it").add_argument
    add("profile", metavar="PROFILE.yaml")
    return parser
