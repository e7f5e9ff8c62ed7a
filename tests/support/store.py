"""A real S3 server on loopback: SeaweedFS."""

import contextlib
import os

import botocore.config
import botocore.exceptions
import botocore.session

from tests.support.processes import free_ports, is_listening
from tests.support.shared import require_program

BUCKET = "dtd"

_KEYS = {"AWS_ACCESS_KEY_ID": "dummy-access-key", "AWS_SECRET_ACCESS_KEY": "dummy-secret-key"}
_COMMAND = ["server", "-master.telemetry=false", "-s3", "-s3.port.iceberg=0"]


def aws_settings(port):
    return _KEYS | {
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_EC2_METADATA_DISABLED": "true",
    }


class Store:
    def __init__(self, processes, command=_COMMAND, volume_megabytes=256):
        """Whatever `command` says of addresses, ports and folders gives way to this machine's."""
        services = ("master", "volume", "filer", "s3")
        names = [f"{service}.port{kind}" for service in services for kind in ("", ".grpc")]
        ports = dict(zip(names, free_ports(len(names)), strict=True))
        self.port, self._processes = ports["s3.port"], processes
        self._command = [
            require_program("weed"),
            *command,
            f"-dir={processes.new_folder()}",
            *(f"-{name}=127.0.0.1" for name in ("ip", "ip.bind", "s3.ip.bind")),
            *(f"-{name}={port}" for name, port in ports.items()),
            f"-master.volumeSizeLimitMB={volume_megabytes}",
            "-volume.max=100",
            "-master.peers=none",  # or it waits for an election
        ]
        self.start()

    def start(self):
        self.process = self._processes.start(*self._command, **_KEYS)
        self.process.wait_until(lambda: is_listening(self.port) and self._takes_writes())

    def _takes_writes(self):
        client = botocore.session.Session().create_client(
            "s3",
            "us-east-1",
            endpoint_url=f"http://127.0.0.1:{self.port}",
            aws_access_key_id=_KEYS["AWS_ACCESS_KEY_ID"],
            aws_secret_access_key=_KEYS["AWS_SECRET_ACCESS_KEY"],
            config=botocore.config.Config(retries={"max_attempts": 0}),
        )
        with contextlib.suppress(botocore.exceptions.ClientError):
            client.create_bucket(Bucket=BUCKET)
        try:
            client.put_object(Bucket=BUCKET, Key="ready", Body=b"x" * 10_000)
            return client.delete_object(Bucket=BUCKET, Key="ready")
        except (botocore.exceptions.ClientError, botocore.exceptions.BotoCoreError):
            return False
