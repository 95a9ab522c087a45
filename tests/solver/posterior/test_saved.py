"""A saved result gives the same answers, and a damaged one a clear refusal."""

import copy
import json

import numpy as np
import pytest

import mixsieve as ms
from tests.solver.posterior.cases import CASES, assert_same_columns, fitted

ASKED = {"quantiles": [0.1, 0.9], "thresholds": [0.5]}
JUNK = [None, True, -1, 0, 1e308, 10**400, float("nan"), "x", [], {}, [[]], [1], [[-1.5]], [None]]


@pytest.mark.parametrize("bootstrap", [None, 4])
@pytest.mark.parametrize("name", CASES)
def test_round_trip(name, bootstrap):
    fit, data = fitted(name, bootstrap), CASES[name].data
    saved = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    restored = ms.Fit.from_dict(saved | {"added_later": 1})
    assert restored.to_dict() == saved
    assert_same_columns(fit.predict(data, **ASKED), restored.predict(data, **ASKED))


def test_the_record_of_a_choice_survives():
    fit = ms.fit(CASES["normal"].data.value)
    assert fit.selection is not None
    assert ms.Fit.from_dict(fit.to_dict()).selection == fit.selection


@pytest.mark.parametrize(
    ("name", "change", "field"),
    [
        ("gamma", {"atoms": [1, 2], "masses": [0.5, 0.5]}, "fit.atoms"),
        ("gamma", {"atoms": [[-1]], "masses": [1]}, "fit.atoms"),
        ("gamma", {"atoms": [[1], [2]], "masses": [0.5, 0.4]}, "fit.masses"),
        ("gamma", {"atoms": [[1], [2]], "masses": [1.5, -0.5]}, "fit.masses"),
        ("gamma", {"atoms": [[1], [2]], "masses": [1]}, "fit.masses"),
        ("gamma", {"model": {"family": "gamma"}}, "fit.model"),
        ("gamma", {"model": {"shape": 4}}, "fit.model"),
        ("gamma", {"clusters": [{"mass": 1, "center": [1], "atoms": [99]}]}, "fit.clusters"),
        ("gamma", {"certificate": {"gap": 0, "scope": "all"}}, "fit.certificate.scope"),
        ("gamma", {"warnings": [{"code": "a"}]}, "fit.warnings.0.message"),
        ("gamma", {"loglik": None}, "fit.loglik"),
        ("plane", {"model": {"family": "normal", "covariance": "sample"}}, "fit.model"),
        ("plane", {"model": {"family": "normal", "covariance": [[1]], "delta": 1}}, "fit.model"),
        ("plane", {"names": ["a", "a"]}, "fit.names"),
        ("likelihood", {"atoms": [[5]], "masses": [1]}, "fit.atoms"),
    ],
)
def test_refusals_name_the_field(name, change, field):
    with pytest.raises(ms.InputError) as caught:
        ms.Fit.from_dict(fitted(name).to_dict() | change)
    assert (caught.value.code, caught.value.faults[0].field) == ("invalid_fit", field)


def places(node, path=()):
    """The path to every part, but only to the first item of each list."""
    keys = list(node) if isinstance(node, dict) else [0] if node and isinstance(node, list) else []
    for key in keys:
        yield (*path, key)
        yield from places(node[key], (*path, key))


def damaged(saved, path, junk):
    key, *rest = path
    changed = copy.copy(saved)
    changed[key] = damaged(saved[key], rest, junk) if rest else junk
    return changed


@pytest.mark.parametrize(
    ("name", "bootstrap"), [("plane", None), ("normal_scale", None), ("likelihood", 4)]
)
def test_any_damage_is_refused_or_harmless(name, bootstrap):
    saved, data = fitted(name, bootstrap).to_dict(), CASES[name].data.take(slice(3))
    saved["trace"], refused = saved["trace"][:1], 0
    for path in places(saved):
        for junk in JUNK:
            try:
                fit = ms.Fit.from_dict(damaged(saved, path, junk))
                rows = fit.predict(data)
            except ms.InputError:
                refused += 1
            else:
                assert np.isfinite(rows["cluster_probability"][rows["status"] == 0]).all()
    assert refused > 200
