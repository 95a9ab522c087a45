import pytest

from mixsieve_service.store.records import FORMAT
from tests.support import snapshot
from tests.support.stack import COMMAND, BareStore


def only_fields_of(old, new):
    """`new` without the fields that `old` lacks, at any depth of objects."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return {name: only_fields_of(old[name], own) for name, own in new.items() if name in old}


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_store_written_in_any_format_so_far_is_read_and_carried_on(tmp_path, version):
    with BareStore(tmp_path, lease_seconds=1.5) as cluster:
        stored = snapshot.restore(cluster, snapshot.FOLDER / f"store-format-{version}.json.gz")
        cluster.spawn(*COMMAND, "worker")
        cluster.await_ready(cluster.spawn(*COMMAND, "api"))
        get, succeeded = cluster.http.get, stored["succeeded"]

        # A later release may add fields, but not change these.
        for job in (succeeded, stored["cancelled"]):
            assert only_fields_of(job, cluster.job(job["id"])) == job
        dataset = get(f"/v1/datasets/{stored['dataset']['id']}").json()
        assert only_fields_of(stored["dataset"], dataset) == stored["dataset"]
        assert get(succeeded["links"]["rows"]).text == stored["rows"]
        assert get(succeeded["links"]["plots"]["fit"]).is_success
        again = cluster.submit(stored["request"], headers={"Idempotency-Key": "stored"})
        assert again == succeeded["id"]
        assert {cluster.outcome(each)["status"] for each in stored["unfinished"]} == {"succeeded"}
        assert get("/v1/datasets").json()["datasets"] == [dataset]

        columns = {name: stored["request"][name] for name in ("data", "columns")}
        scored = cluster.run({"kind": "predict", "fit": succeeded["id"], **columns})
        assert scored["result"]["loglik"] == pytest.approx(succeeded["result"]["loglik"])
