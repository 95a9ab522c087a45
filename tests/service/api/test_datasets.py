import pytest

from tests.support.requests import ENDLESS, SMALL, as_csv, on_dataset

CONTENT = as_csv(SMALL["data"])
AS_CURL_LABELS_IT = {"content-type": "application/x-www-form-urlencoded"}


@pytest.mark.parametrize(
    "sent", [{"content": CONTENT, "headers": AS_CURL_LABELS_IT}, {"files": {"file": CONTENT}}]
)
def test_an_upload_is_described_until_it_is_deleted(service, sent):
    reply = service.http.post("/v1/datasets", **sent)
    dataset, path = reply.json(), reply.headers["location"]
    assert (reply.status_code, dataset["rows"]) == (201, 10)
    assert [column["name"] for column in dataset["columns"]] == ["notices", "days"]
    assert service.http.get(path).json() == dataset
    assert service.http.delete(path).status_code == 204
    assert service.http.get(path).status_code == service.http.delete(path).status_code == 404


@pytest.mark.parametrize(("decimal", "largest"), [(",", 5.678), (".", 5678)])
def test_query_parameters_settle_the_reading(service, decimal, largest):
    dataset = service.upload(b"id;value\na;1,234\nb;5,678\n", params={"decimal": decimal})
    assert service.http.get(f"/v1/datasets/{dataset}").json()["columns"][1]["maximum"] == largest


@pytest.mark.parametrize(
    "sent", [{"content": b""}, {"content": CONTENT, "params": {"seperator": ";"}}]
)
def test_a_bad_upload_is_refused(service, sent):
    assert service.http.post("/v1/datasets", **sent).status_code == 422


def test_a_data_set_stays_while_an_unfinished_job_needs_it(service):
    dataset = service.upload(CONTENT)
    job_id = service.submit(on_dataset(ENDLESS, dataset))
    refusal = service.http.delete(f"/v1/datasets/{dataset}")
    service.http.post(f"/v1/jobs/{job_id}/cancel")
    assert (refusal.status_code, refusal.json()["code"]) == (409, "dataset_in_use")
    assert service.http.delete(f"/v1/datasets/{dataset}").status_code == 204


def test_each_bundled_example_is_credited_and_its_request_is_accepted(service):
    examples = service.http.get("/v1/examples").json()["examples"]
    assert len(examples) == 9
    for example in examples:
        assert example["credit"]
        dataset = service.upload(service.http.get(example["url"]).content)
        service.http.delete(f"/v1/jobs/{service.submit(on_dataset(example['request'], dataset))}")
