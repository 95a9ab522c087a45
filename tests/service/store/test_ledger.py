"""The ledger's transitions, on a real store with no worker."""

import json
import math
import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from mixsieve_service.common.refusal import NotFound, Refusal
from mixsieve_service.execution import Outcome
from mixsieve_service.store import bundles
from mixsieve_service.store.census import take_census
from mixsieve_service.store.datasets import read_dataset_table
from mixsieve_service.store.jobs import Idempotency
from mixsieve_service.store.leases import new_fence
from mixsieve_service.store.records import FORMAT, key
from mixsieve_worker.delivery import Delivery
from tests.support.ledger import PROBLEM, QUEUE, Ledger
from tests.support.stack import until


def test_only_one_of_many_claims_wins(ledger):
    job_id = ledger.submit()
    with ThreadPoolExecutor(8) as pool:
        claimed = list(pool.map(lambda _: ledger.leases.claim("short", new_fence()), range(16)))
    assert sum(job is not None for job in claimed) == 1
    assert ledger.jobs.get(job_id).attempts == 1


def test_a_claim_can_be_repeated_after_a_lost_reply(ledger):
    claim = ledger.start(ledger.submit())
    assert ledger.leases.claim("short", claim.fence).job.attempts == 1


def test_an_attempt_presumed_dead_is_fenced_out(ledger):
    job_id = ledger.submit()
    stale = ledger.start(job_id)
    ledger.lapse(stale)
    assert ledger.leases.reap() == [job_id]
    current = ledger.start(job_id)

    assert not ledger.succeed(stale, b'"stale"', rows=[os.urandom(2**21)])
    assert not ledger.leases.fail(stale, PROBLEM)
    assert not ledger.leases.release(stale)
    assert not ledger.leases.abandon(stale)
    assert not ledger.leases.report(stale, {})
    assert ledger.leases.beat("worker", [stale, current]) == [stale]
    assert not any("staging" in name for name in ledger.key_names())

    assert ledger.succeed(current, b'"current"')
    assert ledger.jobs.output(ledger.jobs.get(job_id), "result") == b'"current"'


def test_an_outcome_is_final(ledger):
    job_id = ledger.submit()
    claim = ledger.start(job_id)
    ledger.succeed(claim)
    ended = ledger.jobs.get(job_id)
    assert not ledger.leases.fail(claim, PROBLEM)
    assert not ledger.leases.abandon(claim)
    assert ledger.leases.claim("short", new_fence()) is None
    assert ledger.jobs.cancel(job_id) == ended


def test_a_cancelled_job_leaves_the_queue_and_cannot_start(ledger):
    job_id = ledger.submit()
    assert ledger.jobs.cancel(job_id).status == "cancelled"
    assert ledger.store.command("LLEN", QUEUE) == 0
    assert ledger.leases.claim("short", new_fence()) is None


def test_releases_are_free_but_the_third_death_fails_the_job(ledger):
    job_id = ledger.submit()
    for _ in range(5):
        ledger.leases.release(ledger.start(job_id))
    for status in ("queued", "queued", "failed"):
        ledger.leases.abandon(ledger.start(job_id))
        assert ledger.jobs.get(job_id).status == status
    assert ledger.jobs.get(job_id).error["code"] == "worker_lost"


def test_leases_get_a_grace_period_only_after_an_outage(ledger):
    job_id = ledger.submit()
    claim = ledger.start(job_id)
    ledger.lapse(claim)
    ledger.leases.beat("first to come back", [])
    assert ledger.leases.reap() == []
    ledger.lapse(claim)
    ledger.leases.beat("first to come back", [])
    assert ledger.leases.reap() == [job_id]


def test_a_lost_message_is_replaced_once(ledger):
    for _ in range(3):
        ledger.submit()
    messages = ledger.store.command("LRANGE", QUEUE, 0, -1)
    ledger.store.command("RPOP", QUEUE)
    for _ in range(2):
        ledger.leases.reap()
        assert ledger.store.command("LRANGE", QUEUE, 0, -1) == messages


@pytest.mark.parametrize("size", [0, 1, bundles.CHUNK_BYTES, 3 * bundles.CHUNK_BYTES + 1])
def test_values_of_any_size_come_back_whole(ledger, size):
    content = os.urandom(size)
    assert read_dataset_table(ledger.store, ledger.datasets.add(content, {}).id) == content


def test_a_bundle_that_lost_chunks_is_not_adopted(ledger):
    claim = ledger.start(ledger.submit())
    with bundles.staged(ledger.store, {"result": os.urandom(2**21)}, bulk={}) as staged:
        assert ledger.store.command("TTL", staged.place["key"]) > 0
        ledger.store.command("HDEL", staged.place["key"], "result:0")
        reply = ledger.store.run(
            "succeed", staged.rest, staged=staged.place, fence=claim.fence, plots=""
        )
    assert reply == b"incomplete"
    assert ledger.jobs.get(claim.id).status == "running"


def test_pages_neither_skip_nor_repeat_while_jobs_come_and_go(ledger):
    ids = [ledger.submit() for _ in range(6)][::-1]
    first, cursor = ledger.jobs.page(None, 3, None)
    ledger.submit()
    ledger.jobs.delete(first[-1].id)
    second, end = ledger.jobs.page(None, 3, cursor)
    assert [job.id for job in first + second] == ids
    assert end is None


def test_a_data_set_outlives_its_expiry_only_while_a_job_needs_it(server):
    ledger = Ledger(server, retention_seconds=0.5)
    dataset = ledger.datasets.add(b"table", {}).id
    first, second = (ledger.submit(table=None, dataset=dataset) for _ in range(2))
    time.sleep(0.6)
    ledger.jobs.cancel(first)
    with pytest.raises(Refusal, match="Unfinished jobs need"):
        ledger.datasets.delete(dataset)
    assert read_dataset_table(ledger.store, dataset) == b"table"
    ledger.jobs.cancel(second)
    with pytest.raises(NotFound):
        ledger.datasets.get(dataset)
    with pytest.raises(NotFound):
        ledger.submit(table=None, dataset=dataset)


def fill(ledger):
    """A data set, and a job with each outcome."""
    dataset = ledger.datasets.add(os.urandom(2**21), {}).id
    ids = [ledger.submit(Idempotency(str(n), "same"), dataset=dataset) for n in range(3)]
    ledger.succeed(ledger.start(ids[0]), rows=[os.urandom(2**21)])
    ledger.leases.fail(ledger.start(ids[1]), PROBLEM)
    ledger.jobs.cancel(ids[2])
    return dataset, ids


def test_expiry_leaves_no_key_but_the_counters(server):
    ledger = Ledger(server, retention_seconds=1)
    fill(ledger)
    assert len(ledger.key_names()) > 10
    assert until(lambda: ledger.leases.reap() or ledger.key_names() == {key("metrics")}, seconds=10)


def test_deletion_leaves_no_key_but_the_counters(ledger):
    dataset, ids = fill(ledger)
    running = ledger.start(ledger.submit(dataset=dataset)).id
    for job_id in (*ids, running, ledger.submit(lane="long")):
        ledger.jobs.delete(job_id)
    ledger.datasets.delete(dataset)
    assert ledger.key_names() == {key("metrics")}


def test_the_census_counts_what_happened(ledger):
    fill(ledger)
    ledger.submit(lane="long")
    census = take_census(ledger.store)
    assert (census.queued, census.running) == ({"short": 0, "long": 1}, 0)
    names = ("submitted", "succeeded", "failed", "cancelled")
    assert [census.counters[name] for name in names] == [4, 1, 1, 1]


def test_a_record_from_a_later_release_is_refused_not_misread(ledger):
    job_id = ledger.submit()
    ledger.store.command("HSET", key("job", job_id), "format", FORMAT + 1)
    with pytest.raises(Refusal, match="Upgrade"):
        ledger.jobs.get(job_id)


def test_a_small_job_takes_three_writes_and_so_three_fsyncs(ledger, monkeypatch):
    scripts, run = [], ledger.store.run
    monkeypatch.setattr(ledger.store, "run", lambda *a, **k: scripts.append(a[0]) or run(*a, **k))
    ledger.succeed(ledger.start(ledger.submit()), rows=[b"rows"])
    assert scripts == ["submit", "claim", "succeed"]


@pytest.fixture
def small(ledger):
    """A store with 8 MB of room."""
    memory = ledger.store.memory()
    ledger.store.command("CONFIG", "SET", "maxmemory", memory.used + 8_000_000)
    yield ledger
    ledger.store.command("CONFIG", "SET", "maxmemory", memory.limit)


def test_only_an_upload_that_could_fit_later_is_told_to_try_again(small):
    small.datasets.add(bytes(3_000_000), {})
    for size, status in ((4_000_000, 503), (9_000_000, 413)):
        with pytest.raises(Refusal) as refused:
            small.datasets.add(bytes(size), {})
        assert refused.value.status == status


def deliver(ledger, claim, outcome, deadline=math.inf):
    assert Delivery(ledger.leases, claim, deadline).deliver(outcome)
    job = ledger.jobs.get(claim.id)
    return job, json.loads(ledger.jobs.output(job, "result"))


BULKY = Outcome({"warnings": [], "atoms": "1" * 600_000}, [bytes(5_000_000)], b"data", ["fit"])


def test_a_full_store_is_overdrawn_for_a_large_fit_but_not_without_end(small):
    first, second = (small.start(small.submit()) for _ in range(2))
    small.store.command("SETRANGE", "ballast", 7_000_000, "x")
    small.store.command("CONFIG", "SET", "maxmemory", small.store.memory().used - 500_000)
    job, result = deliver(small, first, BULKY)
    assert (job.row_blocks, job.plots, result["atoms"]) == (None, ["fit"], BULKY.result["atoms"])
    assert [warning["code"] for warning in result["warnings"]] == ["outputs_left_out"]
    with pytest.raises(Refusal, match="no room"):
        deliver(small, second, replace(BULKY, result={"warnings": [], "atoms": "1" * 5_000_000}))


def test_past_its_deadline_a_job_stores_its_fit_alone(server):
    ledger = Ledger(server, time_limit_grace_seconds=1e-9)
    job, result = deliver(ledger, ledger.start(ledger.submit()), BULKY, deadline=0)
    assert (job.status, job.row_blocks, job.plots) == ("succeeded", None, [])
    assert "too slow" in result["warnings"][0]["message"]
