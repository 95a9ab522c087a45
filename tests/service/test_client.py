"""The Python client, against a running service."""

import io
import json
import pickle

import httpx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import mixsieve
from mixsieve_service import Client, JobFailed, ServiceError, ServiceUnreachable, Unclear
from mixsieve_service.client import connection
from mixsieve_service.schemas import FitResult, GroupedResult, PathResult
from tests.support.requests import ENDLESS, SMALL

VALUES = np.array([0.1, 1 / 3, -0.4, 6.2, 5.9, 7e-9])
NORMAL = {"family": "normal", "sd": 1}
TEXT = "y\n" + "\n".join(map(repr, VALUES.tolist()))


@pytest.fixture
def client(service_url):
    with Client(service_url) as client:
        yield client


@pytest.fixture
def pauses(monkeypatch):
    """The pauses between retries, which are recorded instead of slept."""
    taken = []
    monkeypatch.setattr(connection, "sleep", taken.append)
    return taken


class Unreliable(httpx.HTTPTransport):
    """Delivers each request, but loses the first answers."""

    def __init__(self, losses):
        super().__init__()
        self.losses = losses
        self.lost = []

    def handle_request(self, request):
        response = super().handle_request(request)
        if len(self.lost) < self.losses:
            self.lost.append(response.read())
            raise httpx.ReadError("connection reset")
        return response


@pytest.mark.parametrize(
    "make",
    [
        lambda file: file,
        lambda file: str(file),
        lambda file: file.read_bytes(),
        lambda _: io.StringIO(TEXT),
        lambda _: VALUES,
        lambda _: VALUES.tolist(),
        lambda _: {"y": VALUES},
        lambda _: pd.Series(VALUES),
        lambda _: pl.Series(VALUES),
        lambda _: pd.DataFrame({"y": VALUES, "note": list("abcdef")}, index=[9, 4, 7, 1, 2, 0]),
        lambda _: pl.DataFrame({"y": VALUES}),
    ],
)
def test_any_kind_of_data_gives_the_librarys_fit(client, tmp_path, make):
    (tmp_path / "y.csv").write_text(TEXT)
    fit = client.fit(make(tmp_path / "y.csv"), model=mixsieve.Normal(sd=np.float64(1)))
    assert isinstance(fit, FitResult)
    assert fit.atoms == mixsieve.fit(VALUES, mixsieve.Normal(sd=1)).atoms.tolist()


def test_a_frames_labels_and_gaps_arrive(client):
    frame = pd.DataFrame(
        {"k": pd.array([3, None, 9], "Int64"), "site": pd.Categorical(["NA", "NA", "007"])},
        index=pd.Index(["01", "1e5", "c"], name="gene"),
    )
    roles = {"value": "k", "id": "gene", "group": "site"}
    result = client.fit(frame, columns=roles, model={"family": "poisson"}, missing="drop")
    assert isinstance(result, GroupedResult)
    assert client.rows(result).select("id", "group", "status").rows() == [
        ("01", "NA", "ok"),
        ("1e5", "NA", "dropped"),
        ("c", "007", "ok"),
    ]


def test_a_results_frame_is_the_librarys_even_after_the_client_has_closed(service_url):
    frame = pd.DataFrame({"y": [*VALUES, np.nan]}, index=list("gfedcba"))
    with Client(service_url, api_key="my-key") as client:
        result = client.fit(frame, model=NORMAL, missing="drop")
        assert result == client.result(result)
    fit = mixsieve.fit(frame, mixsieve.Normal(sd=1), missing="drop")
    pd.testing.assert_frame_equal(
        result.to_frame().drop(columns="row"), fit.to_frame(frame, missing="drop")
    )
    assert b"my-key" not in pickle.dumps(result)


def test_a_task_is_answered_or_says_which_keywords_it_lacks(client):
    frame = pd.DataFrame({"cases": [3, 30, 8], "area": [4.5, 9.5, 9.1]}, index=[7, 5, 6])
    uploads = [own.id for own in client.datasets()]
    with pytest.raises(Unclear, match=r"columns=\{'exposure': \['area'\]\}") as unclear:
        client.ask("rates", frame)
    change = unclear.value.plan.questions[0].choices[0].change
    answer = client.ask("rates", frame, bootstrap={"replicates": 0}, **change)
    assert repr(answer).startswith("The true rates of 3 rows average")
    assert "relative to 'area'" in answer.plan.sentence
    assert answer.result.to_frame()["posterior_mean"].idxmax() == 5
    assert [own.id for own in client.datasets()] == uploads


def test_a_masked_value_is_missing_and_nan_is_no_default(client):
    with pytest.raises(ServiceError) as masked:
        client.fit(np.ma.masked_greater(VALUES, 6), model=NORMAL)
    assert (masked.value.code, masked.value.faults[0].row) == ("missing_values", 4)
    with pytest.raises(ServiceError, match=r"model\.sd") as invalid:
        client.fit(VALUES, model={"sd": np.nan})
    assert (invalid.value.status, invalid.value.faults[0].field) == (422, "model.sd")


def test_a_data_set_a_tree_and_their_outputs(client, tmp_path):
    dataset = client.upload(TEXT.replace(".", ",").encode(), decimal=",", na=["a", "b"])
    assert client.dataset(dataset.id).columns == dataset.columns
    tree = client.path(dataset, deltas=[1, 0.1], timeout=90)
    assert isinstance(tree, PathResult)
    assert client.plot(tree, "tree", "png", level=None).startswith(b"\x89PNG")
    client.save_rows(tree, tmp_path / "rows.csv")
    assert pl.read_csv(tmp_path / "rows.csv").rows() == client.rows(tree).rows()

    assert client.predict(dataset, tree.job_id).loglik == pytest.approx(tree.best.loglik)
    client.delete(tree)
    assert client.predict(dataset, tree).loglik == pytest.approx(tree.best.loglik)
    client.delete(dataset)
    with pytest.raises(ServiceError) as gone:
        client.get(tree)
    assert gone.value.status == 404


def test_waiting_watching_and_cancelling(client):
    job, seen = client.submit(**ENDLESS), []
    with pytest.raises(TimeoutError):
        client.wait(job, timeout=0.05, progress=seen.append)
    assert seen[0].id == job.id
    assert client.cancel(job).status == "cancelled"
    with pytest.raises(JobFailed, match="cancelled"):
        client.result(job)
    assert job.id in [each.id for each in client.jobs("cancelled")]


def test_a_lost_answer_does_not_make_a_second_job(service_url, tmp_path, pauses):
    (tmp_path / "y.csv").write_text(TEXT)
    transport = Unreliable(losses=2)
    with Client(service_url, transport=transport) as client:
        job = client.submit(tmp_path / "y.csv", model=NORMAL)
        assert [json.loads(answer)["id"] for answer in transport.lost] == [job.id] * 2
        transport.losses += 1
        client.delete(job)
    assert len(pauses) == 3


def test_a_wait_outlasts_the_retries_of_one_request(client, service_url):
    job = client.submit(**SMALL)
    with Client(service_url, retries=0, transport=Unreliable(losses=1)) as patient:
        assert patient.wait(job).status == "succeeded"


def refusing(status, requests, **headers):
    def answer(request):
        requests.append(request)
        problem = {"type": "t", "title": "T", "detail": "Busy.", "code": "busy", "errors": []}
        return httpx.Response(status, json=problem | {"status": status}, headers=headers)

    return httpx.MockTransport(answer)


@pytest.mark.parametrize(("status", "expected"), [(429, [7, 7]), (503, [7, 7]), (422, [])])
def test_retry_after_is_honoured_where_a_retry_can_help(status, expected, pauses):
    requests = []
    transport = refusing(status, requests, **{"Retry-After": "7"})
    with pytest.raises(ServiceError, match="Busy"):
        Client(api_key="secret", retries=2, transport=transport).submit(**SMALL)
    assert pauses == expected
    assert len({request.headers["Idempotency-Key"] for request in requests}) == 1
    assert requests[0].headers["Authorization"] == "Bearer secret"


def test_an_id_cannot_leave_its_path():
    requests = []
    with pytest.raises(ServiceError):
        Client(transport=refusing(404, requests)).delete("../datasets/a?b")
    assert requests[0].url.raw_path == b"/v1/jobs/..%2Fdatasets%2Fa%3Fb"


@pytest.mark.parametrize("status", [200, 404])
def test_another_kind_of_server_is_told_from_ours(status):
    transport = httpx.MockTransport(lambda _: httpx.Response(status, text="<html>"))
    with pytest.raises(ServiceUnreachable, match="mixsieve serve") as caught:
        Client("http://user:secret@127.0.0.1:1", transport=transport).get("a")
    assert "secret" not in str(caught.value)
