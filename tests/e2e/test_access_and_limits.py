import gzip
import json
import socket

import pytest

from tests.support.requests import SMALL, as_csv, on_dataset
from tests.support.stack import COMMAND, BareStore, until

KEYS = ("first-secret-key", "second-secret-key")
FIRST, SECOND = ({"Authorization": f"Bearer {key}"} for key in KEYS)
LIMITS = {
    "max_body_bytes": 20_000,
    "max_inline_bytes": 5_000,
    "max_unpacked_bytes": 50_000,
    "max_json_depth": 6,
    "max_rows": 200,
    "max_columns": 5,
    "max_support_points": 50_000,
    "max_groups": 3,
    "max_queued_jobs": 3,
}


@pytest.fixture(scope="module")
def running_api(tmp_path_factory):
    """An API with keys and low limits, and no worker, so that jobs stay queued."""
    settings = {"api_keys": ", ".join(KEYS), "log_level": "debug", **LIMITS}
    with BareStore(tmp_path_factory.mktemp("guarded"), **settings) as api:
        api.spawn(*COMMAND, "api")
        until(lambda: api.http.get("/health/live"))
        api.http.headers.update(FIRST)
        yield api


@pytest.fixture
def api(running_api):
    running_api.store.command("FLUSHALL")
    return running_api


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer first-secret-ke", f"Basic {KEYS[0]}"])
def test_every_route_on_jobs_and_data_needs_a_key(api, header):
    paths = api.http.get("/openapi.json").json()["paths"]
    guarded = [
        (method, path.format(id="0" * 32, name="fit", format="svg"))
        for path, methods in paths.items()
        for method in methods
        if path.startswith(("/v1/jobs", "/v1/datasets", "/v1/plans"))
    ]
    assert (
        len(guarded) == sum("security" in m for each in paths.values() for m in each.values()) > 0
    )
    for method, path in guarded:
        reply = api.http.request(method, path, headers={"Authorization": header})
        assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer")


def test_a_key_sees_only_its_own(api):
    dataset = api.upload(as_csv(SMALL["data"]))
    job_id = api.submit(on_dataset(SMALL, dataset))
    for method, path in (
        ("GET", f"/v1/jobs/{job_id}"),
        ("GET", f"/v1/jobs/{job_id}/rows"),
        ("GET", f"/v1/jobs/{job_id}/plots/fit.svg"),
        ("POST", f"/v1/jobs/{job_id}/cancel"),
        ("DELETE", f"/v1/jobs/{job_id}"),
        ("GET", f"/v1/datasets/{dataset}"),
        ("DELETE", f"/v1/datasets/{dataset}"),
    ):
        assert api.http.request(method, path, headers=SECOND).status_code == 404
    for request, code in (
        (on_dataset(SMALL, dataset), "unknown_dataset"),
        ({"kind": "predict", "fit": job_id, "data": [1]}, "unknown_job"),
    ):
        assert api.http.post("/v1/jobs", json=request, headers=SECOND).json()["code"] == code
    assert api.http.get("/v1/jobs", headers=SECOND).json()["jobs"] == []
    assert [job["status"] for job in api.http.get("/v1/jobs").json()["jobs"]] == ["queued"]


def test_idempotency_keys_are_private_too(api):
    same = {"Idempotency-Key": "same"}
    assert api.submit(SMALL, headers=FIRST | same) != api.submit(SMALL, headers=SECOND | same)


def test_keys_reach_neither_the_log_nor_the_store(api):
    api.submit(SMALL)
    api.http.get("/v1/jobs", headers={"Authorization": "Bearer wrong-secret-key"})
    until(lambda: api.events("request", status=401))
    files = [path for path in api.folder.rglob("*") if path.is_file()]
    assert any(path.suffix == ".aof" for path in files)
    assert not any(b"secret-key" in path.read_bytes() for path in files)


def test_with_keys_any_host_name_will_do(api):
    assert api.http.get("/v1/jobs", headers={"Host": "mixsieve.lab.example"}).is_success


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("GET", {"Host": "rebound.example"}, 403),
        ("GET", {"Host": "localhost.rebound.example"}, 403),
        ("GET", {"Host": "["}, 403),
        ("GET", {"Host": "[::1]:8000"}, 404),
        ("DELETE", {"Origin": "https://other.example"}, 403),
        ("DELETE", {"Origin": "null"}, 403),
        ("DELETE", {"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ("DELETE", {"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 404),
    ],
)
def test_without_keys_other_websites_are_kept_out(service, method, headers, status):
    assert service.http.request(method, "/v1/jobs/none", headers=headers).status_code == status


def job(**request):
    return "/v1/jobs", json.dumps({"model": {"family": "poisson"}, **request}).encode()


@pytest.mark.parametrize(
    ("limit", "status", "sent"),
    [
        ("BODY_BYTES", 413, ("/v1/datasets", b"1\n" * 10_001)),
        ("BODY_BYTES", 413, ("/v1/datasets", [b"1\n" * 1000] * 11)),
        ("INLINE_BYTES", 413, job(data=[1] * 2000)),
        ("UNPACKED_BYTES", 413, ("/v1/datasets", gzip.compress(b"1\n" * 10**6))),
        ("JSON_DEPTH", 422, job(data=[[[[[[[1]]]]]]])),
        ("ROWS", 422, ("/v1/datasets", b"value\n" + b"1\n" * 201)),
        ("COLUMNS", 422, ("/v1/datasets", b"a,b,c,d,e,f\n1,2,3,4,5,6\n")),
        (
            "SUPPORT_POINTS",
            422,
            job(data=[1], support={"type": "grid", "start": 0, "stop": 9, "step": 1e-12}),
        ),
        (
            "GROUPS",
            422,
            job(data={"g": list("abcd"), "y": [1] * 4}, columns={"value": "y", "group": "g"}),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_limit(api, limit, status, sent):
    reply = api.http.post(sent[0], content=sent[1])
    assert reply.status_code == status
    assert f"MIXSIEVE_MAX_{limit}" in reply.json()["detail"]


def test_a_declared_length_is_refused_before_the_body_is_sent(api):
    with socket.create_connection(("127.0.0.1", api.settings["port"]), 30) as connection:
        connection.sendall(
            b"POST /v1/datasets HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000000000000\r\n"
            + f"Authorization: Bearer {KEYS[0]}\r\n\r\n".encode()
        )
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_form_field_is_refused_as_soon_as_it_is_too_long(service):
    head = b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 300000000\r\n"
    head += b"Content-Type: multipart/form-data; boundary=b\r\n\r\n"
    field = b'--b\r\nContent-Disposition: form-data; name="request"\r\n\r\n' + b" " * 12 * 2**20
    with socket.create_connection(("127.0.0.1", service.settings["port"]), 20) as connection:
        connection.sendall(head + field)
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_file_without_a_name_is_read_like_any_other(api):
    content = "µg\n".encode("utf-16") + "1\n".encode("utf-16-le") * 150
    replies = [api.http.post("/v1/datasets", files={"file": (n, content)}) for n in (None, "a")]
    assert replies[0].json()["columns"] == replies[1].json()["columns"]


def test_a_full_queue_refuses_new_jobs_but_not_retries(api):
    ids = [api.submit(SMALL, headers={"Idempotency-Key": str(n)}) for n in range(3)]
    reply = api.http.post("/v1/jobs", json=SMALL)
    assert (reply.status_code, "retry-after" in reply.headers) == (429, True)
    assert "MIXSIEVE_MAX_QUEUED_JOBS" in reply.json()["detail"]
    assert api.submit(SMALL, headers={"Idempotency-Key": "0"}) == ids[0]
    api.http.post(f"/v1/jobs/{ids[0]}/cancel")
    assert api.submit(SMALL) not in ids
