"""Parts, turns and quotas, on a real store with no worker."""

import time

import pytest

from mixsieve_service.common.refusal import Refusal
from mixsieve_service.store.leases import Recording, Stage, new_fence
from mixsieve_service.store.records import key
from tests.support.ledger import QUEUE, Ledger


def split(ledger, parts, batch=1):
    job_id = ledger.submit()
    stage = Stage(list(range(parts)), parts, '{"stage": "groups", "done": 0, "total": 9}', "short")
    assert ledger.leases.record(ledger.start(job_id), [], b"", batch, stage)
    return job_id


def finish(ledger, work, done=None, batch=1):
    done = work.parts if done is None else done
    return ledger.leases.record(work.claim, done, b"answers", batch)


def test_each_part_goes_to_one_claim_and_the_lead_comes_only_after_the_last(ledger):
    job_id = split(ledger, 3)
    works = [ledger.take() for _ in range(3)]
    assert [work.parts for work in works] == [[0], [1], [2]]
    for work in works:
        assert ledger.leases.claim("short", new_fence()) is None
        assert finish(ledger, work)
    assert ledger.take().parts == []
    job = ledger.jobs.get(job_id)
    assert (job.status, job.attempts, job.parts_done, job.progress["done"]) == ("running", 1, 3, 3)


def test_a_part_is_recorded_once_and_a_lost_one_alone_is_run_again(ledger):
    job_id = split(ledger, 3)
    first, stale = ledger.take(), ledger.take()
    assert finish(ledger, first)
    assert not finish(ledger, first)
    ledger.lapse(stale.claim)
    assert ledger.leases.reap() == [job_id]
    again = ledger.take()
    assert again.parts == stale.parts
    assert not finish(ledger, stale)
    assert finish(ledger, again)
    assert ledger.leases.batches(job_id).keys() == {0, 1}


def test_parts_that_a_turn_did_not_reach_wait_again(ledger):
    split(ledger, 10, batch=4)
    assert finish(ledger, ledger.take(), done=[0], batch=5)
    assert ledger.take().parts == [1, 2, 3, 4, 5]


def test_a_job_fails_only_if_one_part_keeps_killing_its_process(ledger):
    job_id = split(ledger, 5)
    for _ in range(4):
        ledger.leases.abandon(ledger.take().claim)
        finish(ledger, ledger.take())
    for status in ("running", "running", "failed"):
        ledger.leases.abandon(ledger.take().claim)
        assert ledger.jobs.get(job_id).status == status


def test_a_lead_records_once_and_goes_on_until_another_job_waits(ledger):
    job_id = ledger.submit()
    claim, stage = ledger.start(job_id), Stage([], 5, '{"done": 0, "total": null}', "short")
    for _ in range(2):  # As after a lost reply.
        assert ledger.leases.record(claim, [0, 1], b"answers", 1, stage) is Recording.HELD
    ledger.submit()
    assert ledger.leases.record(claim, [2], b"answers", 1, stage) is Recording.ENDED
    assert not ledger.leases.report(claim)
    assert ledger.jobs.get(job_id).parts_done == len(ledger.leases.batches(job_id)) == 3


def test_a_lead_that_achieves_something_between_its_deaths_does_not_fail_the_job(ledger):
    job_id, stage = ledger.submit(), Stage([], 5, '{"done": 0, "total": null}', "short")
    for part in range(4):
        claim = ledger.take().claim
        ledger.leases.record(claim, [part], b"answers", 1, stage)
        ledger.leases.abandon(claim)
    assert ledger.jobs.get(job_id).status == "running"


def test_deleting_reaches_all_parts_and_leaves_nothing(ledger):
    job_id = split(ledger, 4)
    finish(ledger, ledger.take())
    held = [ledger.take(), ledger.take()]
    ledger.jobs.delete(job_id)
    assert not any(finish(ledger, work) or ledger.leases.report(work.claim) for work in held)
    assert ledger.key_names() == {key("metrics")}


def test_the_clock_stands_still_while_a_job_waits_for_its_turn(ledger):
    split(ledger, 3)
    work = ledger.take()
    time.sleep(0.05)
    finish(ledger, work)
    spent = ledger.store.command("HGET", key("job", work.job.id), "spent")
    time.sleep(0.05)
    assert ledger.take().spent == int(spent) / 1e6 >= 0.05


def test_another_key_is_served_next_however_many_jobs_wait(server):
    busy, other = Ledger(server, "busy"), Ledger(server, "other")
    ids = [busy.submit() for _ in range(30)]
    running = busy.start(ids[0])
    late = other.submit()
    busy.succeed(running)
    busy.start(late)
    busy.start(ids[1])


def test_keys_take_turns_part_by_part(server):
    ledgers = Ledger(server, "a"), Ledger(server, "b")
    ids = [split(ledgers[0], 9), ledgers[1].submit()]
    finish(ledgers[0], ledgers[0].take())
    stage = Stage([0, 1, 2], 3, '{"done": 0, "total": 3}', "short")
    ledgers[1].leases.record(ledgers[1].start(ids[1]), [], b"", 1, stage)
    served = []
    for _ in range(6):
        served.append((work := ledgers[0].take()).job.id)
        finish(ledgers[0], work)
    assert served == ids * 3


def test_a_job_in_parts_leaves_a_worker_to_its_owners_next_job(ledger):
    first, second = split(ledger, 9), ledger.submit()
    assert [ledger.take().job.id for _ in range(3)] == [first, second, first]


def test_a_key_at_its_quota_of_queued_jobs_does_not_stop_another(server):
    full, other = (Ledger(server, owner, max_queued_jobs_per_key=2) for owner in "ab")
    first, _ = full.submit(), full.submit()
    for ask in (full.submit, full.jobs.check_room):
        with pytest.raises(Refusal, match=r"Your API key .* 2 queued jobs .*_PER_KEY"):
            ask()
    other.submit()
    full.start(first)
    full.submit()


def test_stored_bytes_count_inputs_and_outputs_until_they_go(server):
    own, other = (Ledger(server, owner, max_stored_bytes_per_key=1000) for owner in "ab")
    dataset = own.datasets.add(bytes(600), {}).id
    for ask in (lambda: own.datasets.add(bytes(600), {}), lambda: own.submit(table=bytes(600))):
        with pytest.raises(Refusal, match="your API key past its limit of 1,000 stored bytes"):
            ask()
    other.datasets.add(bytes(600), {})
    own.datasets.delete(dataset)
    job_id = own.submit(table=bytes(600))
    assert own.succeed(own.start(job_id), rows=[bytes(5000)])  # Accepted work is never refused.
    with pytest.raises(Refusal):
        own.submit()
    own.jobs.delete(job_id)
    own.datasets.add(bytes(1000), {})


def test_a_worker_of_format_1_finds_nothing_to_claim_or_reap(ledger):
    split(ledger, 3)
    ledger.take()
    queued = ledger.submit()
    assert ledger.store.command("LLEN", QUEUE) == 2
    watched = {key("leases"), key("expiry"), key("queue", "short"), key("queued", "short")}
    assert not watched & ledger.key_names()
    assert ledger.store.command("HGET", key("job", queued), "status") != b"queued"
