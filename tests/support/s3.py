"""A real S3 server on loopback: SeaweedFS's `weed`, from PATH."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import httpx

from tests.support.stack import free_port, until

_PORTS = [
    f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")
]


@contextmanager
def bucket_server(folder: Path) -> Iterator[str]:
    """The bucket's URL. Meanwhile the environment holds its endpoint, and credentials for it."""
    ports = {name: free_port() for name in _PORTS}
    endpoint = f"http://127.0.0.1:{ports['s3.port']}"
    options = {
        **ports,
        "dir": folder,
        "ip": "127.0.0.1",
        "ip.bind": "127.0.0.1",
        "s3": "true",
        "s3.port.iceberg": 0,
        "master.telemetry": "false",
        "master.volumeSizeLimitMB": 64,
    }
    command = ["weed", "server", *(f"-{name}={value}" for name, value in options.items())]
    # With a key given, no client goes looking for one at a cloud's metadata address.
    variables = {
        name: value for name, value in os.environ.items() if not name.startswith("AWS_")
    } | {
        "AWS_ACCESS_KEY_ID": "tester",
        "AWS_SECRET_ACCESS_KEY": "only-for-this-test",
        "AWS_ENDPOINT": endpoint,
        "AWS_ALLOW_HTTP": "true",
        "NO_PROXY": "127.0.0.1",
    }
    with (
        mock.patch.dict(os.environ, variables, clear=True),
        (folder / "log").open("wb") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as server,
    ):
        try:
            filer = f"http://127.0.0.1:{ports['filer.port']}"
            until(lambda: httpx.post(f"{filer}/buckets/tables/", trust_env=False).is_success)
            until(lambda: httpx.get(endpoint, trust_env=False))
            yield "s3://tables"
        finally:
            server.kill()
