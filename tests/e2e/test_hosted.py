"""A service as an IT department hosts it: under a sub-path, on a replicated store with an ACL."""

import re
import socket
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.support.relay import Relay
from tests.support.requests import ENDLESS, SMALL, lasting
from tests.support.stack import COMMAND, BareStore, free_port, is_alive, until

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "operations.md").read_text("utf-8")
RULES = re.search(r"^ACL SETUSER mixsieve on >PASSWORD (.*?)```", MANUAL, re.M | re.S)[1].split()
PREFIX = "/tools/mixsieve"
SETTINGS = {
    "root_path": PREFIX,
    "workers": 1,
    "lease_seconds": 2,
    "client_timeout_seconds": 0.5,
    "max_job_seconds": 2.5,
    "shutdown_grace_seconds": 0,
}


class Node(BareStore):
    def start(self):
        self.port = free_port()
        self.start_store("--bind", "127.0.0.1", "--port", str(self.port))
        self.store.command("ACL", "SETUSER", "mixsieve", "on", ">secret", *RULES)
        self.store.command("CONFIG", "SET", "repl-diskless-sync-delay", 0)


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    with ExitStack() as stack:
        primary = stack.enter_context(Node(tmp_path_factory.mktemp("primary")))
        relay = Relay(primary.port)
        stack.callback(relay.close)
        spare = stack.enter_context(Node(tmp_path_factory.mktemp("spare")))
        service = stack.enter_context(Hosted(tmp_path_factory.mktemp("hosted"), relay))
        service.primary, service.spare = primary, spare
        yield service


class Hosted(BareStore):
    def __init__(self, folder, relay):
        url = f"redis://mixsieve:secret@127.0.0.1:{relay.port}"
        super().__init__(folder, redis_url=url, **SETTINGS)
        self.relay = relay

    def start(self):
        self.worker = self.spawn(*COMMAND, "worker")
        self.await_ready(self.spawn(*COMMAND, "api"))

    @contextmanager
    def connection(self, sent):
        with socket.socket() as connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            connection.settimeout(20)
            connection.connect(("127.0.0.1", self.settings["port"]))
            connection.sendall(sent)
            yield connection


def accepted(service, request):
    return until(lambda: service.http.post("/v1/jobs", json=request).json().get("id"), 20)


def codes(job):
    return [warning["code"] for warning in job["result"]["warnings"]]


@pytest.fixture(scope="module")
def bulky(hosted):
    """A quick job with 3 MB of rows table, which is 20 MB as JSON."""
    dataset = hosted.upload(b"value\n" + b"".join(b"%f\n" % (n / 1e3) for n in range(100_000)))
    support = {"type": "grid", "start": 0, "stop": 100, "step": 50}
    return {"dataset": dataset, "model": {"family": "normal", "sd": 20}, "support": support}


def test_the_manual_permits_every_command_of_the_scripts():
    scripts = "".join(path.read_text("utf-8") for path in ROOT.glob("service/**/*.lua"))
    used = {f"+{name.lower()}" for name in re.findall(r"redis\.p?call\('(\w+)'", scripts)}
    assert len(used) > 20
    assert used <= set(RULES)


@pytest.mark.parametrize("sent_as", ["", PREFIX], ids=["stripped", "passed on"])
def test_links_lead_under_the_root_path(hosted, sent_as):
    reply = hosted.http.post(f"{sent_as}/v1/jobs", json=SMALL)
    links = hosted.outcome(reply.json()["id"])["links"]
    upload = hosted.http.post(f"{sent_as}/v1/datasets", content=b"value\n1\n")
    for path in (reply.headers["location"], upload.headers["location"], links["rows"]):
        assert path.startswith(f"{PREFIX}/v1/")
        assert hosted.http.get(path).is_success
    assert hosted.http.get(f"{sent_as}/openapi.json").json()["servers"] == [{"url": PREFIX}]
    assert hosted.http.get(f"{sent_as}/v1/jobs?limit=1").json()["jobs"][0]["links"] == links


@pytest.mark.parametrize("page", ["/", "/docs"])
def test_the_pages_load_their_files_from_under_the_root_path(hosted, page):
    reply = hosted.http.get(PREFIX + page)
    files = [reply.url.join(each) for each in re.findall(r'(?:src|href)="(.*?)"', reply.text)]
    assert len(files) > 3
    assert all(url.path.startswith(PREFIX) and hosted.http.get(url).is_success for url in files)


def test_a_stalled_request_is_dropped_and_a_long_poll_is_not(hosted):
    head = b"POST /v1/datasets HTTP/1.1\r\nHost: localhost\r\n"
    stalls = {
        b"": b"",
        head: b"",
        head + b"Content-Length: 100\r\n\r\nvalue\n": b"408",
        head + b"X: " + b"x" * 2**20: b"400",
    }
    with ExitStack() as stack:
        connections = [stack.enter_context(hosted.connection(sent)) for sent in stalls]
        assert hosted.job(hosted.submit(lasting(1)), wait=30)["status"] == "succeeded"
        statuses = [each.makefile("rb").read()[9:12] for each in connections]
    assert statuses == list(stalls.values())


def test_a_head_cannot_come_drop_by_drop(hosted):
    def drip(connection):
        for _ in range(200):
            connection.sendall(b"x")
            time.sleep(0.1)

    with hosted.connection(b"GET / HTTP/1.1\r\nX: ") as connection, pytest.raises(ConnectionError):
        drip(connection)


def test_a_stalled_download_is_dropped_and_cannot_pass_for_whole(hosted, bulky):
    path = hosted.run(bulky)["links"]["rows"] + "?format=json"
    assert len(hosted.http.get(path).json()) == 100_000
    with hosted.connection(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()) as stalled:
        until(lambda: hosted.events("client_stalled", during="download"), 20)
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**20)
        assert not stalled.makefile("rb").read().endswith(b"0\r\n\r\n")


def test_the_longest_run_allowed_returns_the_best_fit(hosted):
    job = hosted.run(lasting(1000))
    assert job["status"] == "succeeded"
    assert job["result"]["iterations"] > 0
    assert "time_limit_capped" in codes(job)


def test_frozen_pool_processes_are_replaced_whether_busy_or_idle(hosted):
    hosted.runner(running := hosted.submit(ENDLESS))
    pool = hosted.worker.children()
    for process in pool:
        process.suspend()
    until(lambda: not any(map(is_alive, pool)))
    assert {event["job"] for event in hosted.events("process_frozen")} == {running, None}
    hosted.runner(running, attempt=2)
    hosted.http.delete(f"/v1/jobs/{running}")


def test_outputs_cross_a_slow_link(hosted, bulky, monkeypatch):
    monkeypatch.setattr(hosted.relay, "bytes_per_second", 500_000)
    job = hosted.run(bulky)
    assert "rows" in job["links"]
    assert not hosted.events("outputs_not_sent", job=job["id"])


def test_rows_that_never_get_through_are_given_up_and_the_fit_is_kept(hosted, bulky, monkeypatch):
    monkeypatch.setattr(hosted.relay, "breaks_at", b"rows.0:2")
    job = hosted.run(bulky)
    assert (job["status"], list(job["links"])) == (
        "succeeded",
        ["self", "finding", "report", "plots"],
    )
    assert "outputs_left_out" in codes(job)
    assert len(hosted.events("outputs_not_sent", job=job["id"])) == 3


def test_a_store_that_lacks_replicas_is_waited_for(hosted):
    hosted.runner(running := hosted.submit(lasting(1)))
    hosted.primary.store.command("CONFIG", "SET", "min-replicas-to-write", 9)
    try:
        assert hosted.http.post("/v1/jobs", json=SMALL).status_code == 503
        assert hosted.http.get("/health/ready").status_code == 503
        until(lambda: hosted.events("job_waits_for_store", job=running), 20)
        assert hosted.job(running)["status"] == "running"
    finally:
        hosted.primary.store.command("CONFIG", "SET", "min-replicas-to-write", 0)
    job = hosted.outcome(running)
    assert (job["status"], job["attempts"]) == ("succeeded", 1)


@contextmanager
def forbidden(hosted, *rules):
    command = hosted.primary.store.command
    command("ACL", "SETUSER", "mixsieve", *rules)
    command("CLIENT", "KILL", "USER", "mixsieve")
    try:
        yield
    finally:
        command("ACL", "SETUSER", "mixsieve", *RULES)


def test_info_and_channels_can_be_done_without(hosted):
    with forbidden(hosted, "-info", "resetchannels"):
        job_id = accepted(hosted, lasting(0.5))
        assert hosted.job(job_id, wait=8)["status"] == "succeeded"
        metrics = hosted.metrics()
    assert metrics["mixsieve_store_up",] == 1
    assert ("mixsieve_store_used_bytes",) not in metrics


@pytest.mark.parametrize("rule", ["-evalsha", "-time"])
def test_a_missing_permission_is_an_outage_whose_cause_is_logged(hosted, rule):
    before = len(hosted.events("store_refused", component="worker"))
    with forbidden(hosted, rule):
        assert hosted.http.get("/v1/jobs").status_code == 503
        until(lambda: hosted.events("store_refused", component="worker")[before:], 20)
    assert hosted.outcome(accepted(hosted, SMALL))["status"] == "succeeded"


def test_everything_follows_a_failover_behind_one_address(hosted):
    old, new = hosted.primary, hosted.spare
    new.store.command("REPLICAOF", "127.0.0.1", old.port)
    until(lambda: old.store.command("INFO").get("slave0", {}).get("state") == "online")
    hosted.runner(running := hosted.submit(lasting(1.5)))
    old.store.command("FAILOVER")
    until(lambda: new.store.command("INFO")["role"] == "master")
    hosted.primary, hosted.spare, hosted.relay.target = new, old, new.port

    assert hosted.outcome(accepted(hosted, SMALL))["status"] == "succeeded"
    job = hosted.outcome(running)
    assert (job["status"], job["attempts"]) == ("succeeded", 1)
    until(lambda: b"user=mixsieve" not in old.store.command("CLIENT", "LIST"), 20)
