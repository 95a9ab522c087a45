import json
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

from tests.support.requests import ENDLESS, SMALL
from tests.support.stack import until


def test_metrics_follow_a_job(service):
    before = service.metrics()
    service.run(SMALL)
    after = service.metrics()
    for name in (
        ("mixsieve_jobs_submitted_total",),
        ("mixsieve_jobs_finished_total", "succeeded"),
        ("mixsieve_job_wait_seconds_count",),
        ("mixsieve_job_run_seconds_bucket", "+Inf"),
    ):
        assert after[name] > before[name]
    assert after["mixsieve_workers",] == after["mixsieve_store_up",] == 1
    assert after["mixsieve_jobs_queued", "short"] == 0


def test_the_log_follows_a_job_by_its_id_and_holds_none_of_its_data(service):
    request = {"data": {"id": ["patient-x", "patient-y"], "value": [8675.309, 8676]}}
    job = service.run(request | {"model": {"family": "normal", "sd": 1}})
    service.http.post("/v1/jobs", json={"data": {"value": [1, 2, 3, "patient-z"]}})
    service.http.get("/v1/jobs/patient-w?patient-v")
    for name in ("job_accepted", "job_started", "job_succeeded"):
        until(lambda name=name: service.events(name, job=job["id"]))
    assert "patient" not in service.log()
    assert "8675.309" not in service.log()


def test_500_long_polls_take_no_thread_or_store_connection_each(service):
    job_id, api, store = service.submit(ENDLESS), service.child("api"), service.child("store")
    address = urlsplit(service.url)
    poll = f"GET /v1/jobs/{job_id}?wait=60 HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
    threads, connections = api.num_threads(), store.num_fds()
    with ExitStack() as stack:
        stack.callback(service.http.delete, f"/v1/jobs/{job_id}")
        polls = [
            stack.enter_context(socket.create_connection((address.hostname, address.port), 50))
            for _ in range(500)
        ]
        for each in polls:
            each.sendall(poll.encode())
        assert service.run(SMALL)["status"] == "succeeded"
        until(lambda: api.num_fds() > 500)
        assert api.num_threads() - threads < 60
        assert store.num_fds() - connections < 60

        # The sockets time out before the polls would, so each answer was woken by the ending.
        service.http.post(f"/v1/jobs/{job_id}/cancel")
        bodies = [each.makefile("rb").read().partition(b"\r\n\r\n")[2] for each in polls]
    assert {json.loads(body)["status"] for body in bodies} == {"cancelled"}
