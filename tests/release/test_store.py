"""Finished jobs of each kind, as the release stored them. Unfinished ones are in tests/e2e."""

from mixsieve_service import Client
from tests.release.generate_store import FILE
from tests.support import snapshot
from tests.support.stack import COMMAND, BareStore


def test_stored_jobs_keep_their_results_rows_and_plots(tmp_path):
    with BareStore(tmp_path) as cluster, Client(cluster.url) as client:
        stored = snapshot.restore(cluster, FILE)
        cluster.spawn(*COMMAND, "worker", workers=1)
        cluster.await_ready(cluster.spawn(*COMMAND, "api"))
        for name, job in stored["jobs"].items():
            now = client.get(job["id"]).to_dict()
            for field in ("kind", "status", "result", "error"):
                assert now[field] == job[field], (name, field)
            if job["result"]:
                assert cluster.http.get(job["links"]["rows"]).text == stored["rows"][name]
                assert cluster.http.get(now["links"]["finding"]).json()["headline"], name
            for link in job["links"].get("plots", {}).values():
                assert "<svg" in cluster.http.get(link).text, (name, link)
