"""`mixsieve serve` as a whole: starting, supervising, stopping, and starting again."""

import signal
import socket
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from mixsieve_service.supervisor.directory import note_processes, occupied
from tests.support.requests import ENDLESS, SMALL
from tests.support.stack import COMMAND, Stack, environment, is_alive, until


def attempt(*arguments, **settings):
    """Run a command that should refuse to start, and return its message."""
    run = subprocess.run(
        [*COMMAND, *arguments], env=environment(**settings), capture_output=True, text=True
    )
    assert run.returncode > 0
    assert "Traceback" not in run.stderr
    return " ".join(run.stderr.split())


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    # Too long for a socket's path, and awkward in a URL.
    folder = tmp_path_factory.mktemp("serve") / ("my lab's 100% #1 données " * 4).strip()
    folder.mkdir()
    with Stack(folder, workers=1, lease_seconds=2, shutdown_grace_seconds=0.2) as stack:
        yield stack


def test_it_listens_on_loopback_alone_and_keeps_its_files_private(stack):
    processes = [stack.supervisor, *stack.supervisor.children(recursive=True)]
    sockets = [each for process in processes for each in process.net_connections("inet")]
    listening = {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}
    assert listening == {("127.0.0.1", stack.settings["port"])}
    assert stat.S_IMODE(stack.data_dir.stat().st_mode) == 0o700


def test_two_cannot_share_a_directory(stack):
    assert "already using" in attempt("serve", "--port", "0", "--data-dir", str(stack.data_dir))
    assert stack.run(SMALL)["status"] == "succeeded"


def test_killed_children_are_started_again(stack):
    done = stack.run(SMALL)
    for child in list(map(stack.child, ("store", "api", "worker"))):
        child.kill()
    assert stack.outcome(done["id"]) == done
    assert stack.run(SMALL)["status"] == "succeeded"


@pytest.mark.parametrize(
    ("how", "next_attempt"), [(signal.SIGINT, 1), (signal.SIGTERM, 1), (signal.SIGKILL, 2)]
)
def test_it_carries_on_from_its_directory(stack, how, next_attempt):
    done, running = stack.run(SMALL), stack.submit(ENDLESS)
    stack.runner(running)
    before = stack.supervisor.children(recursive=True)
    stack.supervisor.send_signal(how)
    assert stack.supervisor.wait() == (-how if how == signal.SIGKILL else 0)
    stack.start()
    assert not any(map(is_alive, before))
    assert stack.job(done["id"]) == done
    assert stack.runner(running, next_attempt) in stack.child("worker").children()
    stack.http.delete(f"/v1/jobs/{running}")


def test_it_starts_after_a_power_cut_and_the_arrival_of_another_server(
    stack, tmp_path, monkeypatch
):
    done = stack.run(SMALL)
    stack.supervisor.terminate()
    stack.supervisor.wait()
    (log,) = stack.data_dir.glob("appendonlydir/*.incr.aof")
    with log.open("ab") as file:
        file.write(b"*1\r\n$5\r\nMULTI\r\n*2\r\n$3\r\nDE" + bytes(4096) + b"\r\n")
    other = tmp_path / "valkey-server"
    other.write_text("#!/bin/sh\necho Server v=7.0.0\nexit 1\n")
    other.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    stack.start()
    assert stack.job(done["id"]) == done
    (mended,) = stack.events("store_log_mended")
    assert Path(mended["copy"]).stat().st_size == mended["cut_bytes"] > 4096


def test_a_long_poll_is_answered_when_the_api_stops(stack):
    job_id, api = stack.submit(ENDLESS), stack.child("api")
    with ThreadPoolExecutor(1) as pool:
        poll = pool.submit(stack.job, job_id, wait=60)
        stack.runner(job_id)
        api.terminate()
        assert poll.result(timeout=30)["status"] == "running"
    until(lambda: stack.http.delete(f"/v1/jobs/{job_id}").is_success)


def test_leftovers_are_killed_but_a_stranger_with_a_reused_id_is_not(tmp_path):
    leftover, stranger = (psutil.Popen(["sleep", "60"], start_new_session=True) for _ in range(2))
    try:
        note_processes(tmp_path, [leftover.pid])
        with occupied(tmp_path):
            assert not is_alive(leftover)
        noted = tmp_path / "processes.json"
        noted.write_text(f'{{"{stranger.pid}": {stranger.create_time() - 100}}}')
        with occupied(tmp_path):
            assert is_alive(stranger)
    finally:
        for process in (leftover, stranger):
            process.kill()
            process.wait()


def test_a_taken_port_is_reported(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in attempt("serve", port=taken.getsockname()[1], data_dir=tmp_path)


def test_an_api_apart_needs_a_store():
    assert "MIXSIEVE_REDIS_URL" in attempt("api", port=0)


def test_a_store_that_cannot_start_is_reported(tmp_path):
    (tmp_path / "appendonlydir").mkdir()
    (tmp_path / "appendonlydir" / "appendonly.aof.manifest").write_text("damaged\n")
    assert "The store did not start" in attempt("serve", port=0, data_dir=tmp_path)


def test_the_demo_prints_both_fits(tmp_path):
    run = subprocess.run(
        [*COMMAND, "demo"], env=environment(), cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    for expected in ("Death notices", "-1989.9", "Palmer penguins", "3 groups of 15"):
        assert expected in run.stdout.replace(",", "").replace("−", "-")
    assert not list(tmp_path.iterdir())
