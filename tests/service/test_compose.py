"""docker-compose.yml, as far as it can be tried without Docker."""

import os
import subprocess
from pathlib import Path

import pytest
import yaml

from mixsieve_service.process.settings import Settings

SERVICES = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())[
    "services"
]


@pytest.mark.parametrize("size", ["8GiB", "1.5 GiB", "500MB", "4gb", "2TiB", "123456789"])
def test_the_store_gets_the_size_that_serve_would_give_it(tmp_path, size):
    entrypoint = tmp_path / "docker-entrypoint.sh"
    entrypoint.write_text('#!/bin/sh\necho "$@"\n')
    entrypoint.chmod(0o755)
    command = [word.replace("$$", "$") for word in SERVICES["redis"]["command"]]
    variables = {"SIZE": size, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    words = subprocess.check_output(command, env=variables, text=True).split()
    given = words[words.index("--maxmemory") + 1]
    assert given == str(int(Settings(store_memory_bytes=size).store_memory_bytes))


def test_stopping_waits_for_the_grace_that_jobs_get():
    assert "MIXSIEVE_SHUTDOWN_GRACE_SECONDS" in SERVICES["worker"]["stop_grace_period"]
