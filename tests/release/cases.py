"""The jobs whose results are pinned. Their data are saved with the results."""

import numpy as np


def tables():
    rng = np.random.default_rng(1)
    size = 36
    side = np.arange(size) % 3 == 0
    mean, rate = np.where(side, 5.0, 0.0), np.where(side, 12.0, 2.0)
    se, exposure = rng.uniform(0.5, 1.2, size), rng.uniform(0.5, 3, size)
    trials = rng.integers(15, 40, size)
    line = mean + rng.normal(size=size)
    plane = {"x": line, "y": rng.normal(size=size) - mean}
    columns = {
        "line": {"value": line},
        "gaps": {"id": [f"r{row}" for row in range(size)], "value": [None, *line[1:].round(3)]},
        "sites": {"value": line, "site": ["north", "south"] * (size // 2)},
        "errors": {"value": mean + se * rng.normal(size=size), "se": se},
        "plane": plane,
        "tilted": plane | {"sx": se, "sy": se[::-1], "r": rng.uniform(-0.4, 0.4, size)},
        "notices": {"value": range(10), "days": [162, 267, 271, 185, 111, 61, 27, 8, 3, 1]},
        "counts": {"value": rng.poisson(rate * exposure), "exposure": exposure},
        "successes": {"value": rng.binomial(trials, rate / 15), "trials": trials},
        "amounts": {"value": rng.gamma(8, rate / 8)},
        "likelihoods": {f"at{at}": np.exp(-((line - at) ** 2) / 8) for at in (-1, 1, 5)},
    }
    return {
        name: {heading: _listed(cells) for heading, cells in table.items()}
        for name, table in columns.items()
    }


def _listed(cells):
    return cells.round(3).tolist() if isinstance(cells, np.ndarray) else list(cells)


def _case(table, flags="", **request):
    # So tight a tolerance leaves one answer, whichever way the solver takes to it.
    return {"table": table, "flags": flags, "request": {"tolerance": 1e-7} | request}


_NOTICES = "--family poisson --value value --weight days"
_TILTED = {"value": ["x", "y"], "se": ["sx", "sy"], "correlation": "r"}

CASES = {
    "defaults": {"table": "line", "flags": "", "request": {}},
    "normal": _case("line", "--sd 1"),
    "normal with errors": _case("errors"),
    "normal in the plane": _case("plane", "--value x,y --covariance identity --delta 2"),
    "normal with correlated errors": _case("tilted", columns=_TILTED, model={"sd": 1}),
    "normal with a chosen delta": _case("line", "--covariance sample --seed 3"),
    "student_t": _case("line", "--family student_t --parameter df=4 --sd 1.5"),
    "poisson": _case("notices", _NOTICES, proof_budget=1000),
    "poisson with exposure": _case("counts", "--family poisson --value value --exposure exposure"),
    "binomial": _case("successes", "--family binomial --value value --trials trials"),
    "negative_binomial": _case("counts", model={"family": "negative_binomial", "size": 20}),
    "gamma": _case("amounts", model={"family": "gamma", "shape": 8}),
    "normal_scale": _case("errors", "--family normal_scale --value value --se se"),
    "likelihood": _case("likelihoods", "--family likelihood"),
    "data support": _case("line", "--sd 1 --support data --max-iterations 5000 --time-limit 600"),
    "grid by the penalized dual": _case("line", "--sd 1 --grid 0 6 3 --algorithm penalized_dual"),
    "points by em": _case(
        "line", "--sd 1 --algorithm em", support={"type": "points", "points": [0, 2, 5]}
    ),
    "refined atoms": _case("line", "--sd 1.5 --grid -2 8 1 --refine atoms"),
    "refined covariance": _case("plane", "--sd 1 --components 2 --refine atoms_and_covariance"),
    "components": _case("line", "--sd 0.5 --components 2"),
    "dropped rows": _case("gaps", "--sd 1 --value value --id id --missing drop"),
    "bootstrap": _case("line", "--sd 1.5 --bootstrap 19 --tolerance 0.0001"),
    "path": _case("line", "--kind path --sd 1 --deltas 16,2,0.5"),
    "groups": _case("sites", "--sd 1 --value value --group site"),
}
