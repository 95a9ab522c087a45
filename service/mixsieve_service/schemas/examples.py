"""Requests for the API's documentation. Each one runs as it stands."""

from typing import Any

_EFFECTS = {
    "id": ["a", "b", "c", "d", "e", "f", "g", "h"],
    "value": [0.1, -0.3, 0.2, 2.9, 3.4, -0.1, 0.4, 2.6],
    "se": [0.3, 0.4, 0.2, 0.5, 0.6, 0.3, 0.5, 0.4],
}


def _example(summary: str, data: Any, **request: Any) -> dict[str, Any]:
    return {"summary": summary, "value": {"data": data, **request}}


REQUEST_EXAMPLES = {
    "counts": _example(
        "A frequency table of counts",
        {"notices": list(range(10)), "days": [162, 267, 271, 185, 111, 61, 27, 8, 3, 1]},
        columns={"value": "notices", "weight": "days"},
        model={"family": "poisson"},
    ),
    "effects": _example(
        "Estimates with standard errors, and their posterior intervals",
        _EFFECTS,
        posterior={"quantiles": [0.025, 0.975]},
    ),
    "bootstrap": _example(
        "Is there more than one component?", _EFFECTS, bootstrap={"replicates": 19}
    ),
    "grid": _example(
        "The penalized dual on a grid",
        _EFFECTS["value"],
        model={"family": "normal", "sd": 0.5},
        support={"type": "grid", "start": -1, "stop": 4, "step": 0.1},
        algorithm="penalized_dual",
    ),
    "path": _example("A mixture tree", _EFFECTS["value"], kind="path", deltas=[1, 0.3, 0.1, 0.03]),
    "groups": _example(
        "One fit for each site",
        {"site": ["north"] * 3 + ["south"] * 3, "cured": [2, 3, 17, 9, 11, 10], "of": [20] * 6},
        columns={"value": "cured", "trials": "of", "group": "site"},
        model={"family": "binomial"},
    ),
}
