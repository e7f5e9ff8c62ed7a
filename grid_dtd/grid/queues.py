"""Clusters from a profile: on a batch queue, through dask-jobqueue, or on this machine."""

import contextlib
import inspect
import logging
import shlex
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Client, LocalCluster, Security, Worker
from tornado.ioloop import PeriodicCallback

from grid_dtd.errors import InputError, RunError
from grid_dtd.grid import clusters
from grid_dtd.grid.profile import Profile
from grid_dtd.settings import refuse_unknown

_IDLE_CHECKS = 60  # of a second each. Between two stages, workers must not lose their place


def connect_by(profile: Profile) -> clusters.Connect:
    if profile.kind == "local":
        known = {*inspect.signature(LocalCluster).parameters, *inspect.signature(Worker).parameters}
        refuse_unknown(profile.options, sorted(known), f"option in {profile.path}:")
        return clusters.local(**profile.options)
    submit = shlex.split(_example_job(profile).submit_command)[0]  # checks the options too
    if shutil.which(submit) is None:
        raise InputError(
            f"{profile.path} is for {profile.kind}, but '{submit}' is not on the PATH."
        )
    return lambda buckets: _queue_cluster(profile, buckets)


def job_script(profile: Profile) -> str:
    """What would be submitted for each job. Nothing is started."""
    if profile.kind == "local":
        raise InputError(f"{profile.path} is for this machine, so it has no job script.")
    return str(_example_job(profile).job_script())


def _cluster_class(profile: Profile) -> Any:
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError("A batch queue needs the extra 'queue': pip install '.[queue]'.") from None
    return getattr(dask_jobqueue, f"{profile.kind.upper()}Cluster")


def _job_options(profile: Profile) -> dict[str, Any]:
    """The options of one job. A worker's own HTTP server would listen on every interface."""
    cluster_only = ("scheduler_options", "shared_temp_directory")
    options = {name: value for name, value in profile.options.items() if name not in cluster_only}
    private = ["--dashboard-address", f"{clusters.LOOPBACK}:0"]
    return {
        "processes": options.get("cores"),  # a thread each, as pandas holds the GIL
        "job_name": "grid-dtd",
        **options,
        "worker_extra_args": [*private, *options.get("worker_extra_args", [])],
    }


def _security(folder: Path) -> Security:
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_{part}": str(folder / part) for role in roles for part in ("cert", "key")}
    return Security(require_encryption=True, tls_ca_file=str(folder / "cert"), **files)


@contextlib.contextmanager
def _keys_of_this_run(shared_folder: str) -> Iterator[Security]:
    """A new, self-signed pair, where the nodes can read it and no other user can."""
    pair = Security.temporary().get_tls_config_for_role("worker")
    parent = Path(shared_folder).expanduser().resolve()
    with tempfile.TemporaryDirectory(prefix=".grid-dtd-keys-", dir=parent) as folder:
        for part in ("cert", "key"):
            Path(folder, part).write_text(pair[part])
        yield _security(Path(folder))


def _example_job(profile: Profile) -> Any:
    protocol, security = ("tls://", _security(Path("KEYS"))) if profile.tls else ("tcp://", None)
    try:
        job = _cluster_class(profile).job_cls
        return job(
            f"{protocol}SCHEDULER:PORT",
            "NAME",
            protocol=protocol,
            security=security,
            **_job_options(profile),
        )
    except (TypeError, ValueError, OSError) as error:
        raise InputError(f"{profile.path}: options: {' '.join(str(error).split())}") from None


@contextlib.contextmanager
def _queue_cluster(profile: Profile, buckets: int) -> Iterator[Client]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set(clusters.OWN_CLUSTER_CONFIG))
        options = _job_options(profile)
        scheduler = profile.options.get("scheduler_options", {})
        options["scheduler_options"] = {
            "dashboard_address": clusters.dashboard_address(),
            **scheduler,
        }
        try:
            if profile.tls:
                shared = profile.options.get("shared_temp_directory", "~")
                options["security"] = stack.enter_context(_keys_of_this_run(shared))
            cluster = _cluster_class(profile)(silence_logs=logging.CRITICAL, **options)
            stack.callback(cluster.close)
            cluster.sync(_start_jobs, cluster, profile.min_jobs)
        except (RuntimeError, ValueError, OSError) as error:
            raise RunError(
                f"The cluster of {profile.path} did not start. {_cause(error)}"
            ) from None
        useful = max(profile.min_jobs, -(-buckets // options["processes"]))
        cluster.adapt(
            minimum_jobs=profile.min_jobs,
            maximum_jobs=min(profile.max_jobs, useful),
            wait_count=_IDLE_CHECKS,
        )
        yield stack.enter_context(Client(cluster, set_as_default=False))


async def _start_jobs(cluster: Any, count: int) -> None:
    """Submit the first jobs by hand: Dask would only log the queue's rejection, and wait."""
    for _ in range(count):
        [(name, spec)] = cluster.new_worker_spec().items()
        job = await spec["cls"](cluster.scheduler_address, name=name, **spec["options"])
        cluster.worker_spec[name], cluster.workers[name] = spec, job
    cluster.periodic_callbacks["expired-jobs"] = watch = PeriodicCallback(
        _ExpiredJobs(cluster), 1000
    )
    watch.start()


class _ExpiredJobs:
    """Drops a job whose workers have all gone, or that was rejected, so that adapting replaces it.

    Dask does so only for a job of one process that has run. Without this, a run that outlived its
    jobs' walltime would wait for ever.
    """

    def __init__(self, cluster: Any) -> None:
        self._cluster = cluster
        self._has_run: set[str] = set()
        self._lost_since: dict[str, float] = {}

    async def __call__(self) -> None:
        jobs, now = self._cluster.workers, time.monotonic()
        names = (str(worker.name) for worker in self._cluster.scheduler.workers.values())
        running = {name if name in jobs else name.rpartition("-")[0] for name in names}
        self._has_run |= running
        lost = (self._has_run - running) | {name for name in jobs if jobs[name].job_id is None}
        self._lost_since = {name: self._lost_since.get(name, now) for name in lost}
        # A worker that crashed is given time to be restarted within its job.
        patience = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        for name, since in self._lost_since.items():
            if now - since > patience and name in self._cluster.worker_spec:
                await self._cluster.scale_down([name])


def _cause(error: BaseException) -> str:
    """The queue's own words, without the command and exit code that dask-jobqueue puts first."""
    return " ".join(str(error.__cause__ or error).rpartition("stderr:")[2].split())
