"""A site profile: the YAML file that says what cluster to start. cluster/ holds examples."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import yaml

from grid_dtd.errors import InputError
from grid_dtd.settings import refuse_unknown

QUEUES = ("slurm", "pbs", "sge", "lsf")


@dataclass(frozen=True)
class Profile:
    path: str
    kind: str = ""
    min_jobs: int = 1
    max_jobs: int = 8
    tls: bool = True
    options: dict[str, Any] = field(default_factory=dict)  # for the cluster's constructor


def load_profile(path: str) -> Profile:
    try:
        content = yaml.safe_load(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold keys and values, such as 'kind: slurm'.")
    refuse_unknown(content, [f.name for f in fields(Profile)][1:], f"key in {path}:")
    profile = Profile(path, **{key: value for key, value in content.items() if value is not None})

    jobs = (profile.min_jobs, profile.max_jobs)
    options = profile.options if isinstance(profile.options, dict) else None
    rules = {
        f"kind must be one of local, {', '.join(QUEUES)}": profile.kind in ("local", *QUEUES),
        "min_jobs and max_jobs must be whole numbers, with 1 ≤ min_jobs ≤ max_jobs": all(
            type(count) is int for count in jobs
        )
        and 1 <= jobs[0] <= jobs[1],
        "tls must be true or false": isinstance(profile.tls, bool),
        "options must hold keys and values": options is not None,
        # YAML reads 1:00:00 as a number of seconds, which Slurm would take for minutes.
        'walltime must be in quotes, as in "01:00:00"': isinstance(
            (options or {}).get("walltime", ""), str
        ),
    }
    for rule, holds in rules.items():
        if not holds:
            raise InputError(f"{path}: {rule}.")
    return profile
