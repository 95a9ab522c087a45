"""Each fault happens to real processes, started as docker-compose.yml starts them."""

import json
import subprocess
from dataclasses import astuple

import pytest

from mixsieve_service.api.access import EVERYONE
from mixsieve_service.process.settings import Settings
from mixsieve_service.store.jobs import Jobs, Submission
from mixsieve_service.tables import table_from_inline
from tests.support.requests import ENDLESS, SMALL, SMALL_LOGLIK, lasting
from tests.support.stack import COMMAND, Cluster, environment, is_alive, until


@pytest.fixture(scope="module")
def running_cluster(tmp_path_factory):
    settings = {"lease_seconds": 3, "shutdown_grace_seconds": 0.2}
    with Cluster(tmp_path_factory.mktemp("cluster"), workers=1, **settings) as cluster:
        yield cluster


@pytest.fixture
def cluster(running_cluster):
    yield running_cluster
    for job in running_cluster.http.get("/v1/jobs").json()["jobs"]:
        running_cluster.http.delete(job["links"]["self"])


def test_a_job_survives_its_pool_process(cluster):
    job_id = cluster.submit(lasting(1.5))
    cluster.runner(job_id).kill()
    job = cluster.outcome(job_id)
    assert (job["status"], job["attempts"]) == ("succeeded", 2)


def test_a_job_that_keeps_killing_its_process_fails_and_says_so(cluster):
    job_id = cluster.submit(ENDLESS)
    for attempt in (1, 2, 3):
        cluster.runner(job_id, attempt).kill()
    job = cluster.outcome(job_id)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert "killed" in job["error"]["detail"]
    assert cluster.run(SMALL)["status"] == "succeeded"


def test_a_job_survives_its_whole_worker(cluster):
    job_id = cluster.submit(ENDLESS)
    runner = cluster.runner(job_id)
    cluster.worker.kill()
    cluster.worker = cluster.spawn(*COMMAND, "worker")
    until(lambda: not is_alive(runner))
    assert cluster.runner(job_id, attempt=2) in cluster.worker.children()


def test_a_frozen_worker_loses_its_job_and_cannot_take_it_back(cluster):
    frozen, job_id = cluster.worker, cluster.submit(ENDLESS)
    stale = cluster.runner(job_id)
    pool = [frozen, *frozen.children()]
    for process in pool:
        process.suspend()
    cluster.worker = cluster.spawn(*COMMAND, "worker")
    current = cluster.runner(job_id, attempt=2)
    for process in pool:
        process.resume()
    until(lambda: cluster.events("job_stopped", job=job_id))
    frozen.terminate()
    frozen.wait()
    assert cluster.runner(job_id, attempt=2) == current != stale


def test_jobs_go_on_without_the_api(cluster):
    job_id = cluster.submit(lasting(0.3))
    cluster.api.kill()
    cluster.api.wait()
    until(lambda: cluster.events("job_succeeded", job=job_id))
    cluster.api = cluster.spawn(*COMMAND, "api")
    assert cluster.outcome(job_id)["status"] == "succeeded"


def test_jobs_survive_the_store_and_submissions_are_refused_meanwhile(cluster):
    done = cluster.run(SMALL)
    running, queued = cluster.submit(lasting(1.5)), cluster.submit(lasting(0.1) | {"seed": 1})
    cluster.runner(running)
    cluster.store_process.kill()
    cluster.store_process.wait()

    reply = cluster.http.post("/v1/jobs", json=SMALL)
    assert (reply.status_code, reply.json()["code"]) == (503, "store_unavailable")
    assert "retry-after" in reply.headers
    assert cluster.http.get("/health/ready").status_code == 503
    assert cluster.http.get("/health/live").status_code == 200
    assert "mixsieve_store_up 0" in cluster.http.get("/metrics").text

    cluster.start_store()
    assert cluster.outcome(done["id"]) == done
    for job in map(cluster.outcome, (running, queued)):
        assert (job["status"], job["attempts"]) == ("succeeded", 1)


def test_a_store_frozen_past_the_lease_costs_no_attempt(cluster):
    job_id = cluster.submit(ENDLESS)
    runner = cluster.runner(job_id)
    cluster.store_process.suspend()
    reply = cluster.http.post("/v1/jobs", json=SMALL)
    cluster.store_process.resume()
    assert (reply.status_code, reply.json()["code"]) == (503, "store_unavailable")
    until(lambda: cluster.http.get("/health/ready").is_success)
    assert cluster.run(SMALL)["status"] == "succeeded"
    assert cluster.runner(job_id, attempt=1) == runner


def test_sigterm_requeues_without_using_an_attempt_and_jobs_wait_for_a_worker(cluster):
    def check():
        command = [*COMMAND, "worker", "--check"]
        return subprocess.run(command, env=environment(**cluster.settings)).returncode

    interrupted = cluster.submit(ENDLESS)
    cluster.runner(interrupted)
    assert check() == 0
    cluster.worker.terminate()
    assert cluster.worker.wait() == 0
    job = cluster.job(interrupted)
    assert (job["status"], job["attempts"]) == ("queued", 0)
    assert cluster.http.get("/health/ready").json()["code"] == "no_worker"
    assert check() == 1

    waiting, cancelled = cluster.submit(SMALL), cluster.submit(SMALL)
    cluster.http.post(f"/v1/jobs/{cancelled}/cancel")
    cluster.store.command("RPOP", "mixsieve:calls:short")  # As a process killed just then would.
    cluster.worker = cluster.spawn(*COMMAND, "worker")
    assert cluster.outcome(waiting)["result"]["loglik"] == pytest.approx(SMALL_LOGLIK, abs=0.005)
    cluster.runner(interrupted, attempt=1)
    job = cluster.job(cancelled)
    assert (job["status"], job["attempts"]) == ("cancelled", 0)


def test_a_pool_process_finishes_its_job_before_it_obeys_sigterm(cluster):
    job_id = cluster.submit(lasting(1.5))
    runner = cluster.runner(job_id)
    runner.terminate()
    job = cluster.outcome(job_id)
    assert (job["status"], job["attempts"]) == ("succeeded", 1)
    until(lambda: not is_alive(runner))


def test_cancelling_stops_the_fit_and_keeps_its_process(cluster):
    job_id = cluster.submit(ENDLESS)
    runner = cluster.runner(job_id)
    assert cluster.http.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    until(lambda: cluster.events("job_stopped", job=job_id, pid=runner.pid))
    assert cluster.job(job_id)["result"] is None


def test_cancelling_kills_a_fit_that_does_not_listen(cluster):
    job_id = cluster.submit(ENDLESS)
    runner = cluster.runner(job_id)
    runner.suspend()
    cluster.http.post(f"/v1/jobs/{job_id}/cancel")
    until(lambda: not is_alive(runner))
    assert cluster.job(job_id)["status"] == "cancelled"


def test_a_time_limit_gives_the_best_fit_so_far(cluster):
    result = cluster.run(lasting(0.2))["result"]
    assert not result["converged"]
    assert result["iterations"] > 0


def test_a_fit_that_does_not_heed_its_time_limit_is_killed(cluster):
    """Only this test's worker has a short grace, within which no honest fit has to end."""

    def replace_worker(**settings):
        cluster.worker.terminate()
        cluster.worker.wait()
        cluster.worker = cluster.spawn(*COMMAND, "worker", **settings)

    # With a long lease, so that the process is not taken for frozen first.
    replace_worker(time_limit_grace_seconds=0.5, lease_seconds=60)
    try:
        job_id = cluster.submit(lasting(3))
        runner = cluster.runner(job_id)
        runner.suspend()
        job = cluster.outcome(job_id)
        assert (job["error"]["code"], job["attempts"]) == ("time_limit_exceeded", 1)
        assert not is_alive(runner)
    finally:
        replace_worker()


def test_a_small_job_passes_long_ones_on_a_single_worker(cluster):
    long_jobs = [cluster.submit(ENDLESS) for _ in range(3)]
    cluster.runner(long_jobs[0])
    assert cluster.run(SMALL)["status"] == "succeeded"
    assert [cluster.job(each)["status"] for each in long_jobs] == ["running", "queued", "queued"]


def test_a_long_job_taken_for_a_short_one_gives_way(cluster):
    first = cluster.submit(ENDLESS)
    cluster.runner(first)
    request = json.dumps(ENDLESS).encode()
    table = table_from_inline(ENDLESS["data"], Settings()).to_bytes()
    jobs = Jobs(cluster.store, Settings(), EVERYONE)
    misjudged = jobs.submit(Submission("fit", request, table, None, "short"), None).id
    until(lambda: cluster.events("job_moved_to_long_lane", job=misjudged))
    assert cluster.run(SMALL)["status"] == "succeeded"
    cluster.http.post(f"/v1/jobs/{first}/cancel")
    cluster.runner(misjudged, attempt=1)


def test_a_full_store_refuses_new_work_but_ends_what_it_accepted(cluster):
    rows = 200_000
    dataset = cluster.upload(b"value\n" + b"".join(b"%d\n" % (n * n % 9973) for n in range(rows)))
    support = {"type": "grid", "start": 0, "stop": 10_000, "step": 500}
    bulky = {"dataset": dataset, "model": {"family": "normal", "sd": 500}, "support": support}
    pool = cluster.worker.children()
    for process in pool:
        process.suspend()
    ids = cluster.submit(SMALL), cluster.submit(bulky)
    used, limit, _ = astuple(cluster.store.memory())
    cluster.store.command("CONFIG", "SET", "maxmemory", used // 2)
    try:
        for process in pool:
            process.kill()  # Their successors have to connect to a store that is already full.
        for reply in (
            cluster.http.post("/v1/jobs", json=SMALL),
            cluster.http.post("/v1/datasets", content=b"value\n1\n"),
        ):
            assert (reply.status_code, reply.json()["code"]) == (503, "store_full")
            assert "retry-after" in reply.headers
        small, large = map(cluster.outcome, ids)
        assert (small["status"], large["status"]) == ("succeeded", "succeeded")
        assert "rows" in small["links"].keys() - large["links"].keys()
        assert large["result"]["warnings"][-1]["code"] == "outputs_left_out"
        assert not any("staging" in name for name in cluster.key_names())
        assert cluster.http.delete(f"/v1/datasets/{dataset}").status_code == 204
    finally:
        cluster.store.command("CONFIG", "SET", "maxmemory", limit)


def test_submissions_stop_while_there_is_still_room_for_results(cluster):
    used, limit, _ = astuple(cluster.store.memory())
    cluster.store.command("CONFIG", "SET", "maxmemory", int(used * 1.25))
    reply = cluster.http.post("/v1/jobs", json=SMALL)
    cluster.store.command("CONFIG", "SET", "maxmemory", limit)
    assert reply.json()["code"] == "store_full"
