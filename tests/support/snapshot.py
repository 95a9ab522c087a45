"""A store's content as a file, so that later releases are tested on what this one wrote.

When the stored format changes, keep the old snapshots and add one:

    python -m tests.support.snapshot
"""

import base64
import gzip
import json
import tempfile
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from mixsieve_service.store.records import FORMAT
from tests.support.requests import SMALL, as_csv, lasting, on_dataset, resampled
from tests.support.stack import Cluster, Json, until

FOLDER = Path(__file__).parents[1] / "data"
CENTURY = 36_500 * 86_400


def restore(cluster: Cluster, path: Path) -> Json:
    """Fill the store. Returns the ids of what it now holds, and what the API said of them."""
    snapshot = json.loads(gzip.decompress(path.read_bytes()))
    for command in snapshot.pop("commands"):
        cluster.store.command(*map(base64.b64decode, command))
    return dict(snapshot)


def _commands(cluster: Cluster, name: str) -> Iterable[bytes]:
    """The command that makes this key. Unlike DUMP's bytes, every server understands it."""
    ask = cluster.store.command
    match ask("TYPE", name):
        case b"hash":
            verb, words = "HSET", chain(*ask("HGETALL", name).items())
        case b"zset":
            verb, words = "ZADD", ask("ZRANGE", name, 0, -1, "WITHSCORES")[::-1]
        case b"list":
            verb, words = "RPUSH", ask("LRANGE", name, 0, -1)
        case b"set":
            verb, words = "SADD", ask("SMEMBERS", name)
        case _:
            verb, words = "SET", [ask("GET", name)]
    return verb.encode(), name.encode(), *words


def _take(cluster: Cluster) -> Json:
    dataset = cluster.upload(as_csv(SMALL["data"]))
    succeeded = cluster.outcome(cluster.submit(SMALL, headers={"Idempotency-Key": "stored"}))
    split = cluster.submit(resampled(150))
    until(lambda: (cluster.job(split)["progress"] or {}).get("parts_done", 0) > 3)
    running = cluster.submit(lasting(1))
    cluster.runner(running)
    for process in (cluster.worker, *cluster.worker.children()):
        process.kill()
    queued = [cluster.submit(SMALL), cluster.submit(on_dataset(SMALL, dataset))]
    return {
        "dataset": cluster.http.get(f"/v1/datasets/{dataset}").json(),
        "request": SMALL,
        "succeeded": succeeded,
        "rows": cluster.http.get(succeeded["links"]["rows"]).text,
        "cancelled": cluster.http.post(f"/v1/jobs/{cluster.submit(SMALL)}/cancel").json(),
        "unfinished": [split, running, *queued],
        "commands": [
            [base64.b64encode(word).decode() for word in _commands(cluster, name)]
            for name in sorted(cluster.key_names())
        ],
    }


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(Path(folder), retention_seconds=CENTURY) as cluster,
        (FOLDER / f"store-format-{FORMAT}.json.gz").open("xb") as file,
    ):
        file.write(gzip.compress(json.dumps(_take(cluster)).encode()))


if __name__ == "__main__":
    main()
