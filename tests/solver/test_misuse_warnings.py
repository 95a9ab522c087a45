"""Valid numbers that are not what the model takes them for, and sound ones that look like them."""

import numpy as np
import pytest

import mixsieve
from mixsieve import Data, Normal, NormalScale, Poisson
from mixsieve.problem.data_warnings import data_warnings


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def codes(model, value, name="y", **roles):
    rows = Data(value, names={"value": [name]}, **roles)
    return [notice.code for notice in data_warnings(rows, model)]


@pytest.mark.parametrize("code", [99, 99.99, -99, -999, 9999, -999.25, 888, -9, -1, 9.9e37, 65535])
def test_a_code_for_missing_values(rng, code):
    values = np.append(rng.normal(20, 2, 200), [code] * 3)
    (notice,) = data_warnings(Data(values), Normal())
    assert notice.code == "missing_value_code"
    assert f"3 value(s) of {code:.10g}" in notice.message


def test_codes_among_counts_and_errors_reach_the_result(rng):
    fit = mixsieve.fit(np.append(rng.poisson(3, 100), [98, 99]), Poisson())
    assert "99, 98" in fit.warnings[0].message
    errors = np.append(rng.uniform(0.5, 1, 99), 999)
    assert codes(Normal(), rng.normal(size=100), se=errors) == ["missing_value_code"]


def test_nines_among_their_like_are_no_codes(rng):
    assert codes(Poisson(), np.append(rng.integers(18, 96, 200), [98, 99])) == []
    assert codes(Normal(), np.append(rng.normal(0, 0.2, 200), -1)) == []
    assert codes(Normal(), rng.normal(1e20, 1e18, 200)) == []


def test_ratios_as_effects(rng):
    effects, se = rng.normal(0, 0.1, 200), np.full(200, 0.1)
    assert codes(NormalScale(), np.exp(effects), se=se) == ["ratios_as_effects"]
    assert codes(Normal(), np.exp(effects), "hazard_ratio", se=se) == ["ratios_as_effects"]
    assert codes(Normal(), np.exp(effects), "length", se=se) == []
    assert codes(NormalScale(), effects, "log_OR", se=se) == []


@pytest.mark.parametrize("cut_off", [1.96, 2.3, 5.45])
def test_a_table_of_significant_rows(rng, cut_off):
    z, se = rng.normal(0, 3, 2000), rng.uniform(0.1, 0.3, 2000)
    kept = abs(z) > cut_off
    for model in (NormalScale(), Normal()):
        assert codes(model, (z * se)[kept], se=se[kept]) == ["only_significant_rows"]
        assert codes(model, z * se, se=se) == []
    assert codes(Normal(sd=1), z[kept]) == ["only_significant_rows"]


def test_clusters_far_from_zero_are_not_filtered(rng):
    assert codes(Normal(sd=1), rng.normal(rng.choice([-6, 6], 300))) == []
    assert codes(Normal(), rng.normal(15, 1, 300), se=rng.uniform(0.1, 1, 300)) == []


def test_survey_weights(rng):
    heights, weights = rng.normal(170, 8, 300), rng.lognormal(7, 0.5, 300)
    assert codes(Normal(), heights, weight=weights.round()) == ["survey_weights"]
    assert codes(Poisson(), rng.poisson(3, 300), weight=weights / 100) == ["survey_weights"]
    assert codes(Normal(), heights, weight=weights / weights.mean()) == []


@pytest.mark.parametrize("digits", [0, 2])
def test_a_table_of_frequencies_has_no_survey_weights(rng, digits):
    values, counts = np.unique(rng.normal(170, 8, 50_000).round(digits), return_counts=True)
    assert codes(Normal(), values, weight=counts) == []
    assert codes(Normal(), np.arange(30), weight=rng.integers(500, 900, 30)) == []


@pytest.mark.parametrize("bright", [0.2, 0.5, 0.7])
def test_raw_intensities(rng, bright):
    logs = rng.normal(np.where(rng.random(1000) < bright, 8.5, 5), 0.5)
    assert codes(Normal(), np.exp(logs)) == ["skewed_values"]
    assert codes(Normal(), logs) == []
    assert codes(mixsieve.Gamma(shape=4), np.exp(logs)) == []


def test_a_small_far_cluster_is_no_skew(rng):
    assert codes(Normal(), rng.normal(np.where(rng.random(500) < 0.15, 60, 1), 0.3)) == []
