import csv
import io
import json
import string
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

from mixsieve_service.schemas import Job, JobList
from tests.support.requests import ENDLESS, SMALL, SMALL_LOGLIK, as_csv, on_dataset
from tests.support.stack import until

UNKNOWN = "0" * 32
OPTIONS = {name: value for name, value in SMALL.items() if name != "data"}
UNFINISHED_FORM = (
    b'--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n1\n5\n3\r\n'
    b'--b\r\nContent-Disposition: form-data; name="request"\r\n\r\n{"kind": "path"}'
)


def refused(reply, status, code):
    assert reply.headers["content-type"] == "application/problem+json"
    problem = reply.json()
    assert (reply.status_code, problem["status"], problem["code"]) == (status, status, code)
    return problem


@pytest.fixture(scope="module")
def finished(service):
    return service.run(SMALL)


@pytest.fixture
def running(service):
    job_id = service.submit(ENDLESS)
    yield job_id
    service.http.delete(f"/v1/jobs/{job_id}")


def test_a_submission_points_to_its_job(service):
    reply = service.http.post("/v1/jobs", json=SMALL)
    assert (reply.status_code, reply.json()["result"]) == (202, None)
    assert int(reply.headers["retry-after"]) >= 1
    job = Job.model_validate(service.http.get(reply.headers["location"] + "?wait=60").json())
    assert (job.status, job.attempts, job.error) == ("succeeded", 1, None)
    assert job.created_at <= job.started_at <= job.finished_at
    assert (job.expires_at - job.finished_at).total_seconds() == 7 * 86_400
    assert job.result.loglik == pytest.approx(SMALL_LOGLIK, abs=0.005)


@pytest.mark.parametrize("way", ["dataset", "request as a field", "request as a file"])
def test_every_way_to_send_data_gives_the_same_fit(service, finished, way):
    file, text = {"file": as_csv(SMALL["data"])}, json.dumps(OPTIONS)
    if way == "dataset":
        sent = {"json": on_dataset(SMALL, service.upload(file["file"]))}
    elif way == "request as a field":
        sent = {"files": file, "data": {"request": text}}
    else:
        sent = {"files": file | {"request": text.encode()}}
    job = service.outcome(service.http.post("/v1/jobs", **sent).json()["id"])
    assert job["result"]["masses"] == finished["result"]["masses"]


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        (SMALL | {"tolerence": 1}, "/tolerence"),
        (SMALL | {"tolerance": -1}, "/tolerance"),
        (OPTIONS, "/data"),
        (on_dataset(SMALL, UNKNOWN), "/dataset"),
        (on_dataset(SMALL, "not:an:id"), "/dataset"),
        ({"kind": "predict", "data": [1], "fit": UNKNOWN}, "/fit"),
    ],
)
def test_a_bad_request_names_its_field(service, body, pointer):
    reply = service.http.post("/v1/jobs", json=body)
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["pointer"] == pointer


def test_a_bad_cell_is_refused_at_submission(service):
    request = {"data": {"value": [1, 2, -3]}, "model": {"family": "poisson"}}
    reply = service.http.post("/v1/jobs", json=request)
    fault = reply.json()["errors"][0]
    assert (reply.status_code, fault["row"], fault["column"]) == (422, 3, "value")


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        ({"content": b""}, 422),
        ({"content": b"\xff{"}, 422),
        ({"json": SMALL, "params": {"decimal": ","}}, 422),
        ({"files": {"upload": b"1\n2\n"}}, 422),
        ({"files": [("file", b"1\n2\n"), ("file", b"3\n4\n")]}, 422),
        ({"files": {"file": b"1\n2\n", "request": json.dumps(SMALL).encode()}}, 422),
        ({"files": {"file": (None, b"value\n\xe9\n")}}, 422),
        (
            {
                "content": UNFINISHED_FORM,
                "headers": {"content-type": "Multipart/Form-Data; boundary=b"},
            },
            400,
        ),
        ({"content": b"x", "headers": {"content-type": "multipart/form-data"}}, 400),
        ({"content": b"x", "headers": {"content-type": "multipart/form-data; boundary=b"}}, 400),
    ],
)
def test_a_malformed_submission_gets_a_problem(service, sent, status):
    reply = service.http.post("/v1/jobs", **sent)
    assert (reply.status_code, reply.json()["status"]) == (status, status)


@pytest.mark.parametrize(
    ("method", "suffix"),
    [("GET", ""), ("DELETE", ""), ("POST", "/cancel"), ("GET", "/rows"), ("GET", "/plots/fit.svg")],
)
def test_an_unknown_id_is_not_found(service, finished, method, suffix):
    for job_id in (UNKNOWN, "*", f"{finished['id']}:output"):
        refused(service.http.request(method, f"/v1/jobs/{job_id}{suffix}"), 404, "not_found")


def test_unknown_routes_and_methods_get_problems(service):
    refused(service.http.get("/v2/jobs"), 404, "not_found")
    reply = service.http.put("/v1/jobs")
    refused(reply, 405, "method_not_allowed")
    assert reply.headers["allow"] == "GET, POST"


@pytest.mark.parametrize(
    "query", ["?cursor=-inf", "?limit=0", "?status=done", "?state=queued", f"/{UNKNOWN}?wait=61"]
)
def test_bad_query_parameters_are_refused(service, query):
    refused(service.http.get(f"/v1/jobs{query}"), 422, "invalid_request")


def test_the_list_is_newest_first_and_has_no_results(service):
    ids = [service.run(SMALL)["id"] for _ in range(3)]
    query = {"status": "succeeded", "limit": 2}
    first = JobList.model_validate(service.http.get("/v1/jobs", params=query).json())
    query |= {"cursor": first.next_cursor, "limit": 1}
    second = JobList.model_validate(service.http.get("/v1/jobs", params=query).json())
    assert [job.id for job in first.jobs + second.jobs] == ids[::-1]
    assert all(job.result is None for job in first.jobs)


def test_a_running_job_shows_progress_and_has_no_outputs(service, running):
    earlier = until(lambda: service.job(running)["progress"])
    assert until(lambda: service.job(running)["progress"]["done"] > earlier["done"])
    assert service.job(running, wait=0.05)["status"] == "running"
    refused(service.http.get(f"/v1/jobs/{running}/rows"), 409, "job_not_finished")
    predict = {"kind": "predict", "data": [1], "fit": running}
    refused(service.http.post("/v1/jobs", json=predict), 422, "no_fit")


def test_cancelling_an_ended_job_changes_nothing(service, finished):
    assert service.http.post(f"/v1/jobs/{finished['id']}/cancel").json() == finished


def test_deleting_removes_the_job_and_its_outputs(service):
    links = service.run(SMALL)["links"]
    assert service.http.delete(links["self"]).status_code == 204
    assert [service.http.get(links[name]).status_code for name in ("self", "rows")] == [404, 404]


def test_the_rows_agree_in_every_format(service, finished):
    def fetch(name):
        return service.http.get(finished["links"]["rows"], params={"format": name})

    densities = [row["log_density"] for row in fetch("json").json()]
    assert len(densities) == 10
    assert (
        pl.read_parquet(io.BytesIO(fetch("parquet").content))["log_density"].to_list() == densities
    )
    rows = csv.DictReader(fetch("csv").text.splitlines())
    assert [float(row["log_density"]) for row in rows] == densities


def test_a_result_of_many_chunks_arrives_whole(service):
    names = [letter * 30_000 for letter in string.ascii_letters]
    data = {"g": names, "y": [1] * len(names)}
    job = service.run({"data": data, "columns": {"group": "g"}, "model": {"family": "poisson"}})
    assert [entry["group"] for entry in job["result"]["groups"]] == names


def test_a_job_without_posteriors_has_no_rows(service):
    links = service.run(SMALL | {"posterior": False})["links"]
    assert "rows" not in links
    refused(service.http.get(links["self"] + "/rows"), 404, "no_rows")


def test_the_linked_plots_are_drawn_and_others_are_not_found(service, finished):
    path = finished["links"]["plots"]["fit"]
    svg, png = service.http.get(path), service.http.get(path.replace(".svg", ".png"))
    assert (svg.headers["content-type"], b"<svg" in svg.content) == ("image/svg+xml", True)
    assert (png.headers["content-type"], png.content[:4]) == ("image/png", b"\x89PNG")
    refused(service.http.get(path.replace("fit.svg", "tree.svg")), 404, "no_plot")


def test_a_prediction_does_not_depend_on_the_earlier_job_staying(service):
    fit = service.run(SMALL)
    request = {"kind": "predict", "fit": fit["id"], "data": SMALL["data"]}
    job_id = service.submit(request | {"columns": SMALL["columns"]})
    service.http.delete(fit["links"]["self"])
    assert service.outcome(job_id)["result"]["loglik"] == pytest.approx(fit["result"]["loglik"])


def test_racing_submissions_with_one_key_make_one_job(service):
    headers = {"Idempotency-Key": "race"}
    with ThreadPoolExecutor(16) as pool:
        ids = set(pool.map(lambda _: service.submit(SMALL, headers=headers), range(32)))
    assert ids == {service.submit(dict(reversed(SMALL.items())), headers=headers)}
    other = service.http.post("/v1/jobs", json=SMALL | {"seed": 1}, headers=headers)
    refused(other, 422, "idempotency_key_reused")


def test_a_key_covers_the_file_but_not_the_form_around_it(service):
    def send(content):
        form = {"files": {"file": content}, "data": {"request": json.dumps(OPTIONS)}}
        return service.http.post("/v1/jobs", headers={"Idempotency-Key": "form"}, **form)

    content = as_csv(SMALL["data"])
    assert send(content).json()["id"] == send(content).json()["id"]
    refused(send(content + b"10,1\n"), 422, "idempotency_key_reused")


def test_a_retry_finds_its_job_after_the_data_set_has_gone(service):
    dataset, headers = service.upload(as_csv(SMALL["data"])), {"Idempotency-Key": "late"}
    job = service.outcome(service.submit(on_dataset(SMALL, dataset), headers=headers))
    assert service.http.delete(f"/v1/datasets/{dataset}").status_code == 204
    again = service.http.post("/v1/jobs", json=on_dataset(SMALL, dataset), headers=headers)
    assert again.json() == job


def test_a_job_shows_its_name_and_what_was_asked_without_the_data(service):
    job = service.run(SMALL | {"name": "Deaths <1912>"})
    asked = {name: own for name, own in SMALL.items() if name != "data"}
    assert (job["name"], job["request"]) == ("Deaths <1912>", asked | {"name": "Deaths <1912>"})
    file = {"file": ("plate 7.csv", b"value\n1\n2\n4\n")}
    assert service.http.post("/v1/jobs", files=file).json()["name"] == "plate 7.csv"
    dataset = service.http.post("/v1/datasets", files=file).json()
    assert service.run({"dataset": dataset["id"]})["name"] == dataset["name"] == "plate 7.csv"


def test_data_sets_are_listed_page_by_page(service):
    ids = [service.upload(b"value\n1\n") for _ in range(3)][::-1]
    first = service.http.get("/v1/datasets", params={"limit": 2}).json()
    second = service.http.get("/v1/datasets", params={"cursor": first["next_cursor"]}).json()
    assert [each["id"] for each in first["datasets"] + second["datasets"]][:3] == ids
    assert first["datasets"][0] == service.http.get(f"/v1/datasets/{ids[0]}").json()


def test_a_fit_starts_from_a_finished_job(service):
    request = SMALL | {"algorithm": "em", "tolerance": 0.05}
    cold = service.run(request)
    warm = service.run(request | {"start": cold["id"]})
    assert warm["request"]["start"] == cold["id"]
    assert warm["result"]["iterations"] < cold["result"]["iterations"] / 10
    problem = service.http.post("/v1/jobs", json=SMALL | {"start": "0" * 32}).json()
    assert (problem["code"], problem["errors"][0]["pointer"]) == ("unknown_job", "/start")
