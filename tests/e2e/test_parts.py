"""One job over two workers that were started apart, and share nothing but the store."""

import orjson
import psutil
import pytest

import mixsieve
from mixsieve_service.process.settings import Settings
from mixsieve_service.store.leases import Leases
from tests.support import jobs
from tests.support.requests import (
    ENDLESS,
    SMALL,
    SMALL_LOGLIK,
    clustered,
    in_groups,
    resampled,
    untimed,
)
from tests.support.stack import COMMAND, BareStore, until


class TwoWorkers(BareStore):
    def start(self):
        self.start_store()
        self.workers = [self.add_worker(warm_up=True), self.add_worker()]
        self.await_ready(self.spawn(*COMMAND, "api"))

    def add_worker(self, **settings):
        own = self.folder / f"worker-{len(self._started)}"
        own.mkdir()
        command = ("env", "-C", str(own), f"TMPDIR={own}", *COMMAND, "worker")
        return self.spawn(*command, data_dir=own, **settings)

    def helpers(self, job_id):
        """The processes that have recorded some of the job's parts."""
        return {each["pid"] for each in self.events("parts_recorded", job=job_id) if each["parts"]}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    settings = {"workers": 1, "lease_seconds": 2, "checkpoint_seconds": 0.1, "log_level": "debug"}
    with TwoWorkers(tmp_path_factory.mktemp("parts"), **settings) as cluster:
        until(lambda: cluster.metrics()["mixsieve_workers",] == 2)
        yield cluster


def as_json(result):
    return untimed(orjson.loads(orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY)))


def test_a_bootstrap_in_parts_equals_the_librarys(cluster):
    job = cluster.run(resampled(60, seed=3))
    data = mixsieve.Data(SMALL["data"]["notices"], weight=SMALL["data"]["days"])
    grid = mixsieve.Grid(0, 9, 0.1)
    expected = as_json(
        mixsieve.fit(data, mixsieve.Poisson(), support=grid, bootstrap=60, seed=3).to_dict()
    )
    assert cluster.helpers(job["id"])
    assert {name: job["result"][name] for name in expected} == expected | {"names": ["notices"]}
    assert job["links"]["plots"]


def test_progress_counts_parts_and_cancelling_stops_them_all(cluster):
    job_id = cluster.submit(resampled(10_000))
    progress = until(lambda: (p := cluster.job(job_id)["progress"] or {}).get("seconds_left") and p)
    assert (progress["stage"], progress["total"]) == ("bootstrap", 10_000)
    assert (progress["parts_done"], progress["parts_total"]) == (progress["done"] + 1, 10_001)
    assert progress["seconds"] > 0
    assert cluster.http.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    assert {name for name in cluster.key_names() if job_id in name} == {f"mixsieve:job:{job_id}"}


def test_a_time_limit_reaches_all_parts(cluster):
    result = cluster.run(resampled(10_000) | {"time_limit": 1.5})["result"]
    assert 2 <= result["bootstrap"]["replicates"] < 10_000
    assert "bootstrap_incomplete" in jobs.codes(result)


def test_a_killed_fit_goes_on_from_its_checkpoint(cluster):
    job_id = cluster.submit(ENDLESS | {"max_iterations": 20_000})
    saved, *_ = until(lambda: cluster.events("checkpoint_saved", job=job_id))
    _, journal = orjson.loads(Leases(cluster.store, Settings()).checkpoint(job_id))
    psutil.Process(saved["pid"]).kill()
    job = cluster.outcome(job_id)
    assert (job["attempts"], job["result"]["iterations"]) == (2, 20_000)
    first, last = job["result"]["trace"][0], job["result"]["trace"][-1]
    assert cluster.events("job_resumed", job=job_id)
    assert first["iteration"] > journal["position"]["steps"] > 0
    assert first["loglik"] <= last["loglik"] == pytest.approx(SMALL_LOGLIK, abs=0.05)
    assert f"mixsieve:job:{job_id}:checkpoint" not in cluster.key_names()


def test_a_clustering_is_shared_and_survives_a_kill_without_starting_again(cluster):
    request = clustered(600) | {"bootstrap": {"replicates": 40}}
    job_id = cluster.submit(request)
    first, *_ = until(lambda: cluster.events("parts_recorded", job=job_id))
    psutil.Process(first["pid"]).kill()

    local, job = jobs.run(**request), cluster.outcome(job_id)
    assert untimed(job["result"]) == as_json(local.result)
    assert cluster.helpers(job_id) - {first["pid"]}
    assert any(each["parts"] for each in cluster.events("parts_started", job=job_id))
    assert len(cluster.events("job_started", job=job_id)) == 1


def test_groups_over_two_workers_survive_the_kill_of_one_and_equal_a_local_run(cluster):
    request = in_groups(240)
    job_id = cluster.submit(request)
    pools = [{each.pid for each in worker.children()} for worker in cluster.workers]
    until(lambda: all(pool & cluster.helpers(job_id) for pool in pools))
    progress = cluster.job(job_id)["progress"]
    victim = cluster.workers.pop()
    for process in (victim, *map(psutil.Process, pools[1])):
        process.kill()
    assert 0 < progress["parts_done"] < progress["parts_total"] == 240

    local, job = jobs.run(**request), cluster.outcome(job_id)
    assert untimed(job["result"]) == as_json(local.result)
    assert cluster.http.get(job["links"]["rows"]).content == jobs.exported(local, "csv")
    assert sum(each["parts"] for each in cluster.events("parts_recorded", job=job_id)) <= 240
    assert not any(f"{job_id}:answers" in name for name in cluster.key_names())
