"""Large tables in a folder and, with `-m s3`, in a bucket of SeaweedFS's `weed` from PATH."""

import math
import os

import pytest
from obstore.store import from_url

from mixsieve_service.common.refusal import Refusal, StoreUnavailable
from mixsieve_service.execution import Outcome
from mixsieve_service.store import bundles
from mixsieve_service.store.datasets import read_dataset_table
from mixsieve_service.store.records import key, new_id
from mixsieve_worker.delivery import Delivery
from tests.support.ledger import Ledger
from tests.support.s3 import bucket_server
from tests.support.stack import Cluster, until

LARGE = os.urandom(3 * 2**20)


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    with bucket_server(tmp_path_factory.mktemp("s3")) as url:
        yield url


@pytest.fixture(params=["file", pytest.param("s3", marks=pytest.mark.s3)])
def url(request, tmp_path):
    if request.param == "s3":
        return f"{request.getfixturevalue('s3')}/{new_id()}"
    (tmp_path / "the blobs").mkdir()
    return (tmp_path / "the blobs").as_uri()


@pytest.fixture
def ledger(server, url):
    return Ledger(server, blob_url=url)


def left(ledger, url):
    bundles.sweep(ledger.store)
    return from_url(url).list().collect()


def test_large_tables_leave_redis_come_back_whole_and_go_with_their_owners(ledger, url):
    before = ledger.store.memory().used
    dataset, job_id = ledger.datasets.add(LARGE, {}).id, ledger.submit(table=LARGE)
    work = ledger.take()
    assert ledger.leases.inputs(work)[1] == read_dataset_table(ledger.store, dataset) == LARGE
    assert ledger.succeed(work.claim, rows=[LARGE, b"last"])
    job = ledger.jobs.get(job_id)
    assert list(ledger.jobs.row_blocks(job)) == [LARGE, b"last"]
    assert ledger.jobs.output(job, "plot_data") == b""
    assert ledger.store.memory().used - before < 2**20
    assert len(left(ledger, url)) == 2
    ledger.jobs.delete(job_id)
    ledger.datasets.delete(dataset)
    assert (left(ledger, url), ledger.key_names()) == ([], {key("metrics")})


def test_blobs_expire_with_their_owners(server, url):
    ledger = Ledger(server, blob_url=url, retention_seconds=0.3)
    ledger.datasets.add(LARGE, {})
    ledger.succeed(ledger.start(ledger.submit()), rows=[LARGE])
    assert until(lambda: ledger.leases.reap() or not left(ledger, url))
    assert ledger.key_names() == {key("metrics")}


def test_the_blob_of_a_refused_write_is_removed(ledger, url):
    claim = ledger.start(ledger.submit())
    ledger.jobs.cancel(claim.id)
    assert not ledger.succeed(claim, rows=[LARGE])
    assert left(ledger, url) == []


def test_the_blob_of_a_silent_writer_is_removed_in_time_and_then_cannot_be_adopted(ledger, url):
    claim = ledger.start(ledger.submit())
    with bundles.staged(ledger.store, {}, bulk={"rows.0": LARGE}) as staged:
        assert len(left(ledger, url)) == 1
        ledger.store.command("ZADD", key("blobs", "loose"), "XX", 1, staged.place["blob"])
        assert left(ledger, url) == []
        reply = ledger.store.run("succeed", staged.rest, staged=staged.place, fence=claim.fence)
    assert reply == b"incomplete"


def test_a_process_that_cannot_find_a_blob_names_the_setting(server, ledger, url):
    dataset = ledger.datasets.add(LARGE, {}).id
    for other in (Ledger(server), Ledger(server, blob_url=f"{url}/elsewhere")):
        with pytest.raises(Refusal, match="MIXSIEVE_BLOB_URL"):
            read_dataset_table(other.store, dataset)


def test_without_a_working_place_uploads_are_refused_but_outputs_stay_in_redis(server, tmp_path):
    (tmp_path / "file").touch()
    ledger = Ledger(server, blob_url=(tmp_path / "file" / "blobs").as_uri())
    with pytest.raises(StoreUnavailable):
        ledger.submit(table=LARGE)
    claim = ledger.start(ledger.submit())
    assert Delivery(ledger.leases, claim, math.inf).deliver(Outcome({"warnings": []}, [LARGE]))
    assert list(ledger.jobs.row_blocks(ledger.jobs.get(claim.id))) == [LARGE]


@pytest.mark.s3
def test_an_api_and_a_worker_share_tables_through_a_bucket(s3, tmp_path):
    url, rows = f"{s3}/{new_id()}", 200_000
    with Cluster(tmp_path, blob_url=url, workers=1) as cluster:
        dataset = cluster.upload(
            b"value\n" + b"".join(b"%r\n" % (n**0.5 / 15) for n in range(rows))
        )
        support = {"type": "grid", "start": 0, "stop": 30, "step": 10}
        job = cluster.run({"dataset": dataset, "model": {"sd": 9}, "support": support})
        assert cluster.http.get(job["links"]["rows"]).text.count("\n") == rows + 1
        assert len(from_url(url).list().collect()) == 2
        cluster.http.delete(job["links"]["self"])
        cluster.http.delete(f"/v1/datasets/{dataset}")
        until(lambda: not from_url(url).list().collect())
