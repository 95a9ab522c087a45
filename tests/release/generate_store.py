"""Pins what a checkout's service stores for finished jobs of each kind:

python -m tests.release.generate_store CHECKOUT
"""

import base64
import gzip
import json
import os
import sys
import tempfile
from pathlib import Path

from tests.release.observe import PINNED, pinned
from tests.support import snapshot
from tests.support.stack import Cluster

FILE = PINNED / "store.json.gz"


def _requests():
    tables, unit = pinned("tables"), {"model": {"sd": 1}}
    groups = {"value": "value", "group": "site"}
    return {
        "path": {"data": tables["line"], "kind": "path", "deltas": [4, 1]},
        "plane": {"data": tables["plane"], "model": {"sd": 1.5}},
        "effects": {"data": tables["errors"], "model": {"family": "normal_scale"}},
        "bootstrap": {"data": tables["errors"], "bootstrap": {"replicates": 3}},
        "groups": {"data": tables["sites"], "columns": groups, **unit},
        "failed": {"data": [1, 1, 5, 5], "components": 2, "refine": "atoms_and_covariance", **unit},
    }


def _take(cluster):
    jobs = {name: cluster.run(request) for name, request in _requests().items()}
    jobs["predict"] = cluster.run({"kind": "predict", "fit": jobs["path"]["id"], "data": [0, 4]})
    return {
        "jobs": jobs,
        "rows": {
            name: cluster.http.get(job["links"]["rows"]).text
            for name, job in jobs.items()
            if job["result"]
        },
        "commands": [
            [base64.b64encode(word).decode() for word in snapshot._commands(cluster, name)]
            for name in sorted(cluster.key_names())
        ],
    }


def main(checkout):
    packages = (str(Path(checkout, part)) for part in ("solver", "service", "worker"))
    os.environ["PYTHONPATH"] = os.pathsep.join(packages)
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(Path(folder), retention_seconds=snapshot.CENTURY, workers=1) as cluster,
    ):
        FILE.write_bytes(gzip.compress(json.dumps(_take(cluster)).encode()))


if __name__ == "__main__":
    main(sys.argv[1])
