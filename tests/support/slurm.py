"""A real Slurm on loopback, with this machine as its only node."""

import os
import socket
import subprocess

from tests.support.processes import free_ports, wait_for
from tests.support.shared import require_program, unavailable


def jobs(*options):
    return subprocess.check_output(["squeue", "-h", "-o", "%i", *options], text=True).split()


def cancel_all():
    """Jobs are outside the daemons' process groups, and would outlive them."""
    if left := jobs():
        subprocess.run(["scancel", *left], check=True)
    wait_for(lambda: not jobs(), pause=0.2)


def start_slurm(processes):
    """The value of SLURM_CONF that leads to it, once its node takes jobs."""
    for program in ("slurmctld", "slurmd", "sbatch", "munged"):
        require_program(program)
    if os.geteuid() != 0:
        unavailable("starting Slurm needs root")
    folder = processes.new_folder()
    conf = folder / "slurm.conf"
    settings = _settings(folder, _start_munge(processes, folder))
    conf.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    environment = {"SLURM_CONF": str(conf)}
    controller = processes.start("slurmctld", "-D", **environment)
    node = processes.start("slurmd", "-D", **environment)

    def is_idle():
        assert controller.popen.poll() is None, controller.output
        ask = ["sinfo", "--noheader", "--format=%T"]
        answer = subprocess.run(ask, env=os.environ | environment, capture_output=True, text=True)
        return answer.stdout.strip() == "idle"

    node.wait_until(is_idle)
    return str(conf)


def _start_munge(processes, folder):
    """Slurm's authentication, with a key of its own. Gives its socket."""
    files = {name: folder / name for name in ("socket", "key-file", "pid-file", "seed-file")}
    files["key-file"].touch(mode=0o600)
    files["key-file"].write_bytes(os.urandom(128))
    options = [f"--{name}={path}" for name, path in files.items()]
    # Without --force it refuses a socket in a folder that other users cannot enter.
    processes.start("munged", "--foreground", "--force", *options).wait_until(
        files["socket"].exists
    )
    return files["socket"]


def _settings(folder, munge_socket):
    host = socket.gethostname().partition(".")[0]
    controller_port, node_port = free_ports(2)
    return {
        "ClusterName": "tests",
        "SlurmUser": "root",
        "AuthInfo": f"socket={munge_socket}",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": controller_port,
        "SlurmdPort": node_port,
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",  # or both listen everywhere
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder,
        "SlurmctldPidFile": folder / "controller.pid",
        "SlurmdPidFile": folder / "node.pid",
        # A container has no cgroups to hand out.
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        # Two jobs share the node, which is taken to be this size whatever the machine's.
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_Core",
        "SlurmdParameters": "config_overrides",
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096",
        "PartitionName": "tests Nodes=ALL Default=YES",
    }
