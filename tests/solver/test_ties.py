"""Ties that rounding does not explain must not make a needle win cross-validation."""

import numpy as np
import pytest

import mixsieve as ms

RNG = np.random.default_rng(7)
ONE, FOUR = RNG.normal(size=300), RNG.normal(size=(60, 4))
WEIGHTS = RNG.integers(1, 21, 300)
COPIED = {
    "whole-number weights": ms.Data(ONE, weight=WEIGHTS),
    "weights on rounded values": ms.Data(ONE.round(2), weight=WEIGHTS),
    "a file joined to itself": ms.Data(np.tile(ONE, 2)),
    "rows drawn with replacement": ms.Data(FOUR[RNG.integers(60, size=90)].round(1)),
}


def width(fit):
    return np.sqrt(fit.model.common_covariance[0, 0])


@pytest.mark.parametrize("case", COPIED)
def test_copies_leave_one_normal_one_cluster(case):
    fit = ms.fit(COPIED[case], ms.Normal(covariance="sample"), proof_budget=0)
    assert len(fit.clusters) == 1
    assert width(fit) > 0.5


@pytest.mark.parametrize("digits", [2, 12])
@pytest.mark.parametrize("reported", [-0.8, -2.0])
def test_a_pile_at_a_detection_limit_makes_no_needle(reported, digits):
    fit = ms.fit(np.where(ONE < -0.8, reported, ONE.round(digits)))
    assert len(fit.clusters) <= 3
    assert width(fit) > 0.1


@pytest.mark.parametrize("logarithms", [False, True])
def test_ties_from_rounding_keep_their_resolution(logarithms):
    rng = np.random.default_rng(0)
    values = rng.choice([3, 4, 5.25], 50_000) + rng.normal(size=50_000) / 4
    fit = ms.fit(np.log(np.exp(values).round()) if logarithms else values.round(1))
    assert len(fit.clusters) == 3
    assert width(fit) == pytest.approx(0.25, rel=0.1)


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_identity_suits_values_of_any_size(unit):
    model = ms.Normal(covariance="identity")
    plain, scaled = (ms.fit(FOUR[:, :2] * each, model, proof_budget=0) for each in (1, unit))
    assert scaled.model.delta == pytest.approx(plain.model.delta * unit**2, rel=1e-6, abs=0)


def test_the_search_ends_when_every_kernel_scores_alike():
    fit = ms.fit(FOUR[:, :2] * [1, 1e30], ms.Normal(covariance="identity"), proof_budget=0)
    assert "delta_at_limit" in {warning.code for warning in fit.warnings}
