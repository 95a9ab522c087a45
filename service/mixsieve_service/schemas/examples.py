"""Requests for the API's documentation. Each one runs as it stands."""

from typing import Any

_EFFECTS = {
    "id": ["a", "b", "c", "d", "e", "f", "g", "h"],
    "value": [0.1, -0.3, 0.2, 2.9, 3.4, -0.1, 0.4, 2.6],
    "se": [0.3, 0.4, 0.2, 0.5, 0.6, 0.3, 0.5, 0.4],
}

REQUEST_EXAMPLES: dict[str, Any] = {
    "counts": {
        "summary": "A frequency table of counts",
        "value": {
            "data": {
                "notices": [0, 1, 2, 3, 4, 5, 6, 7, 8, 9],
                "days": [162, 267, 271, 185, 111, 61, 27, 8, 3, 1],
            },
            "columns": {"value": "notices", "weight": "days"},
            "model": {"family": "poisson"},
        },
    },
    "effects": {
        "summary": "Estimates with standard errors, and their posterior intervals",
        "value": {"data": _EFFECTS, "posterior": {"quantiles": [0.025, 0.975]}},
    },
    "bootstrap": {
        "summary": "Is there more than one component?",
        "value": {"data": _EFFECTS, "bootstrap": {"replicates": 19}},
    },
    "grid": {
        "summary": "The penalized dual on a grid",
        "value": {
            "data": _EFFECTS["value"],
            "model": {"family": "normal", "sd": 0.5},
            "support": {"type": "grid", "start": -1, "stop": 4, "step": 0.1},
            "algorithm": "penalized_dual",
        },
    },
    "path": {
        "summary": "A mixture tree",
        "value": {"kind": "path", "data": _EFFECTS["value"], "deltas": [1, 0.3, 0.1, 0.03]},
    },
    "groups": {
        "summary": "One fit for each site",
        "value": {
            "data": {
                "site": ["north", "north", "north", "south", "south", "south"],
                "cured": [2, 3, 17, 9, 11, 10],
                "treated": [20, 20, 20, 20, 20, 20],
            },
            "columns": {"value": "cured", "trials": "treated", "group": "site"},
            "model": {"family": "binomial"},
        },
    },
}
