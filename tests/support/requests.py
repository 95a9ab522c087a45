"""Requests of known cost. The slow ones are real fits: EM creeps on a fine grid."""

from typing import Any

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
