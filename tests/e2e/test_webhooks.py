"""Webhooks, to a receiver that these tests start."""

import base64
import hmac

import pytest

from tests.support.receiver import receiving
from tests.support.requests import ENDLESS, SMALL
from tests.support.stack import COMMAND, Cluster, free_port, until


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("webhooks")
    with (
        receiving() as receiver,
        Cluster(folder, workers=1, webhook_hosts=receiver.host) as cluster,
    ):
        cluster.receiver = receiver
        yield cluster


def hooked(cluster, path, request=SMALL, **more):
    return request | {"webhook": {"url": f"http://{cluster.receiver.host}/{path}", **more}}


@pytest.mark.parametrize("given", [{}, {"secret": "whsec_" + "abcd" * 8}])
def test_an_outcome_is_posted_and_signed(cluster, given):
    job = cluster.run(hooked(cluster, 204, **given))
    (post,) = until(lambda: cluster.receiver.about(job["id"]))
    assert post.data == {"id": job["id"], "status": "succeeded"}
    secret = (job["request"]["webhook"] | given)["secret"]
    signed = "{webhook-id}.{webhook-timestamp}.".format(**post.headers).encode() + post.body
    digest = hmac.digest(base64.b64decode(secret.removeprefix("whsec_")), signed, "sha256")
    assert post.headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"
    assert secret not in cluster.log()


def test_a_deleted_job_is_announced_as_cancelled(cluster):
    job_id = cluster.submit(hooked(cluster, 204, ENDLESS))
    cluster.http.delete(f"/v1/jobs/{job_id}")
    assert until(lambda: cluster.receiver.about(job_id))[0].data["status"] == "cancelled"


def test_only_listed_hosts_and_whole_urls_are_taken(cluster, service):
    host = cluster.receiver.host
    for deployment, url, code in (
        (service, f"http://{host}/204", "webhook_not_allowed"),
        (cluster, f"http://127.0.0.1:{free_port()}/204", "webhook_not_allowed"),
        (cluster, f"http://{host}@127.0.0.1:{free_port()}/204", "webhook_not_allowed"),
        (cluster, f"{host}/204", "invalid_request"),
    ):
        problem = deployment.http.post("/v1/jobs", json=SMALL | {"webhook": {"url": url}}).json()
        assert (problem["code"], problem["errors"][0]["pointer"]) == (code, "/webhook/url")


def test_a_silent_receiver_holds_up_neither_jobs_nor_other_webhooks(cluster):
    silent = [cluster.submit(hooked(cluster, "silent")) for _ in range(12)]
    until(lambda: all(map(cluster.receiver.about, silent)))
    job_id = cluster.submit(hooked(cluster, 204))
    until(lambda: cluster.receiver.about(job_id))
    assert not cluster.events("webhook_failed", why="TimeoutError")


def test_a_redirect_is_a_failure_and_retries_outlive_the_worker(cluster):
    job_id = cluster.submit(hooked(cluster, 307))
    until(lambda: cluster.events("webhook_failed", job=job_id, why="status 307"))
    cluster.worker.kill()
    cluster.worker.wait()
    tries = len(cluster.receiver.about(job_id))
    cluster.receiver.accepts_all = True
    cluster.worker = cluster.spawn(*COMMAND, "worker")
    until(lambda: not cluster.store.command("HGET", "mixsieve:letters", job_id))
    cluster.receiver.accepts_all = False
    posts = cluster.receiver.about(job_id)
    assert len(posts) > tries
    assert {(post.path, post.headers["webhook-id"]) for post in posts} == {("/307", job_id)}
