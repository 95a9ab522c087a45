"""Requests of known cost. The slow ones are real fits: EM creeps on a fine grid."""

from typing import Any

import numpy as np

SMALL: dict[str, Any] = {
    "data": {"notices": list(range(10)), "days": [162, 267, 271, 185, 111, 61, 27, 8, 3, 1]},
    "columns": {"value": "notices", "weight": "days"},
    "model": {"family": "poisson"},
    "support": {"type": "grid", "start": 0, "stop": 9, "step": 0.1},
}
SMALL_LOGLIK = -1989.928063

ENDLESS = SMALL | {
    "support": {"type": "grid", "start": 0, "stop": 9, "step": 0.001},
    "algorithm": "em",
    "tolerance": 1e-8,
    "max_iterations": 10**12,
}


def lasting(seconds: float) -> dict[str, Any]:
    return ENDLESS | {"time_limit": seconds}


def on_dataset(request: dict[str, Any], dataset: str) -> dict[str, Any]:
    return {name: value for name, value in request.items() if name != "data"} | {"dataset": dataset}


def as_csv(columns: dict[str, list[Any]]) -> bytes:
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def in_groups(groups: int, seed: int = 0) -> dict[str, Any]:
    """Each of 30 counts, and of some milliseconds."""
    generator = np.random.default_rng(seed)
    counts = generator.poisson(generator.choice([1.0, 4.0, 9.0], size=30 * groups))
    return {
        "data": {"count": counts.tolist(), "site": (np.arange(len(counts)) % groups).tolist()},
        "columns": {"value": "count", "group": "site"},
        "model": {"family": "poisson"},
    }


def resampled(replicates: int, seed: int = 0) -> dict[str, Any]:
    return SMALL | {"bootstrap": {"replicates": replicates}, "seed": seed}


def clustered(rows: int, seed: int = 0) -> dict[str, Any]:
    """Four groups in five columns."""
    generator = np.random.default_rng(seed)
    centres = 4 * generator.normal(size=(4, 5))
    values = centres[generator.integers(4, size=rows)] + generator.normal(size=(rows, 5))
    columns = dict(zip("abcde", values.round(4).T.tolist(), strict=True))
    return {"kind": "cluster", "data": columns}


def untimed(result: Any) -> Any:
    """A result without the only thing in which equal requests differ."""
    if isinstance(result, dict):
        return {name: untimed(own) for name, own in result.items() if name != "seconds"}
    return list(map(untimed, result)) if isinstance(result, list) else result
