"""Clusters from a profile: on a batch queue, through dask-jobqueue, or on this machine."""

import contextlib
import inspect
import logging
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes
from distributed import Client, LocalCluster, Security, Worker

from grid_dtd.errors import InputError, RunError
from grid_dtd.grid.cluster import clusters, health, startup
from grid_dtd.grid.cluster.jobs import JobKeeper, cause
from grid_dtd.grid.cluster.profile import Profile
from grid_dtd.settings import refuse_unknown


def connect_by(profile: Profile) -> clusters.Connect:
    if profile.kind == "local":
        known = {*inspect.signature(LocalCluster).parameters, *inspect.signature(Worker).parameters}
        refuse_unknown(profile.options, sorted(known), f"option in {profile.path}:")
        _check_local_sizes(profile)
        return clusters.local(**profile.options)
    submit = shlex.split(_example_job(profile).submit_command)[0]  # checks the options too
    if shutil.which(submit) is None:
        raise InputError(
            f"{profile.path} is for {profile.kind}, but '{submit}' is not on the PATH."
        )
    return lambda _buckets: _queue_cluster(profile)


def _check_local_sizes(profile: Profile) -> None:
    for name in ("n_workers", "threads_per_worker"):
        if type(count := profile.options.get(name, 1)) is not int or count < 1:
            raise InputError(f"{profile.path}: {name} must be a whole number of 1 or more.")
    if (limit := profile.options.get("memory_limit")) not in (None, "auto"):
        try:
            parse_bytes(limit)
        except (ValueError, TypeError, AttributeError):
            raise InputError(f"{profile.path}: memory_limit must be a size such as 2GiB.") from None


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


def _job_class(profile: Profile) -> Any:
    usual = _cluster_class(profile).job_cls
    if profile.kind != "lsf":
        return usual

    class TellingJob(usual):  # type: ignore[misc, valid-type]
        """dask-jobqueue sends bsub's reason for a rejection to /dev/null."""

        async def _submit_job(self, script: str) -> str:
            if not self.use_stdin:
                return await super()._submit_job(script)
            return await self._call([f"{self.submit_command} < {shlex.quote(script)}"], shell=True)

    return TellingJob if hasattr(usual, "_call") else usual


def _job_options(profile: Profile) -> dict[str, Any]:
    """The options of one job. A worker's own HTTP server would listen on every interface."""
    cluster_only = ("scheduler_options", "shared_temp_directory")
    options = {name: value for name, value in profile.options.items() if name not in cluster_only}
    private = ["--dashboard-address", f"{startup.LOOPBACK}:0"]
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
    job = _job_class(profile)
    try:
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
def _queue_cluster(profile: Profile) -> Iterator[Client]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set(clusters.OWN_CLUSTER_CONFIG))
        options = _job_options(profile)
        scheduler = profile.options.get("scheduler_options", {})
        options["scheduler_options"] = {
            "dashboard_address": startup.dashboard_address(),
            **scheduler,
        }
        try:
            if profile.tls:
                shared = profile.options.get("shared_temp_directory", "~")
                options["security"] = stack.enter_context(_keys_of_this_run(shared))
            options |= {"silence_logs": logging.CRITICAL, "job_cls": _job_class(profile)}
            with startup.any_port(), startup.interrupts_deferred(spawns=False):
                cluster = _cluster_class(profile)(**options)
                stack.callback(cluster.close)
                keeper = JobKeeper(cluster, profile, options["processes"])
                if keeper.is_possible:
                    stack.callback(cluster.sync, keeper.close)
                    cluster.sync(keeper.start)
                else:
                    cluster.scale(jobs=profile.max_jobs)
        except (RuntimeError, ValueError, OSError) as error:
            raise RunError(f"The cluster of {profile.path} did not start. {cause(error)}") from None
        client = stack.enter_context(Client(cluster, set_as_default=False))
        health.watch(client, lambda: keeper.fault)
        yield client
