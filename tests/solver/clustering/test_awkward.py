"""Bad input gets a fit from the models that can bear it, or a refusal that names the cause."""

import numpy as np
import pytest

import mixsieve as ms

RNG = np.random.default_rng(0)
SIDES = np.repeat([0.0, 6.0], 50)[:, None]
GROUPS = RNG.normal(size=(100, 3)) + SIDES

FITTED = {
    "a constant column": (np.column_stack([GROUPS, np.ones(100)]), 2, "constant_columns"),
    "a sum of columns": (np.column_stack([GROUPS, GROUPS.sum(axis=1)]), 2, "collinear_columns"),
    "coin tosses": (RNG.integers(2, size=(200, 3)), 1, "coarse_columns"),
    "counts": (RNG.poisson(3, 300), 1, None),
    "heavy rounding": (np.round(GROUPS / 2), 2, None),
    "many zeros": (np.where(RNG.random(200) < 0.4, 0, RNG.normal(5, 1, 200)), 2, None),
    "a huge offset": (GROUPS + 1e9, 2, None),
    "unlike units": (GROUPS * [1e-8, 1, 1e8], 2, None),
    "two rows": ([1.0, 2.0], 1, None),
}


@pytest.mark.parametrize("name", FITTED)
def test_awkward_columns_are_fitted(name):
    values, k, code = FITTED[name]
    found = ms.cluster(values)
    assert found.n_components == k
    assert code is None or code in {warning.code for warning in found.warnings}
    assert found.predict(values).loglik == pytest.approx(found.loglik)


def test_with_more_columns_than_rows_full_covariances_give_their_reason():
    values = np.random.default_rng(1).normal(size=(20, 24)) + SIDES[::5]
    found = ms.cluster(values, ms.Normal(), components=[1, 2, 30])
    reasons = {(own.structure, own.components): own.reason for own in found.comparison}
    assert [cluster.rows for cluster in found.clusters] == [10, 10]
    assert "20 distinct rows" in reasons["VVV", 2]
    assert "20 distinct rows" in reasons["EII", 30]


def test_without_regularisation_a_singular_model_fails_alone():
    values, structures = FITTED["a sum of columns"][0], ["EEI", "VVV"]
    found = ms.cluster(values, ms.Normal(), components=2, structures=structures, regularize=False)
    assert [own.reason for own in found.comparison] == [None, "a covariance became singular"]
    with pytest.raises(ms.FitError, match="singular"):
        ms.cluster(values, components=2, structures=["VVV"], regularize=False)


@pytest.mark.parametrize(
    ("values", "options", "code", "says"),
    [
        ([1.0], {}, "too_few_rows", "two rows"),
        ([2.0] * 5, {}, "too_few_rows", "All rows are equal"),
        ([1.0, 1, 2, 3], {"components": 4}, "too_few_rows", "3 distinct rows"),
        (GROUPS, {"components": [2, 0]}, "invalid_option", "components.1"),
        (GROUPS, {"structures": ["XYZ"]}, "invalid_option", "VVV"),
        (GROUPS, {"structures": ["V"]}, "unsupported_structure", "one column"),
        (GROUPS[:3], {"structures": ["VVV"]}, "unsupported_structure", "3 distinct rows"),
        (GROUPS, {"criterion": "aic"}, "invalid_option", "bic"),
        (GROUPS[:, 0], {"model": ms.NormalScale()}, "unsupported_combination", "normal_scale"),
        ([*GROUPS, [0, 9e37, 0]], {}, "range_too_wide", "Row 101, column 'x2'"),
        (GROUPS * [1, 1, np.nan], {"missing": "keep"}, "missing_values", "'x3' has no value"),
        (np.zeros((5, 2001)), {}, "too_many_columns", "2,000"),
    ],
)
def test_refusals_name_the_cause(values, options, code, says):
    with pytest.raises(ms.InputError, match=says) as refusal:
        ms.cluster(values, **options)
    assert refusal.value.code == code


def test_only_clustering_estimates_the_degrees_of_freedom():
    with pytest.raises(ms.InputError, match="needs the parameter df"):
        ms.fit(GROUPS, ms.StudentT(sd=1))


def test_among_many_columns_no_component_shrinks_onto_a_pile_of_zeros():
    values = np.random.default_rng(1).normal(size=(100, 45)) + SIDES
    values[:50, 0] = 0
    values[50:, 0] = np.abs(values[50:, 0])
    found = ms.cluster(values, ms.Normal(), components=2, structures=["VVI"])
    widths = np.sqrt(np.einsum("kpp->kp", found.covariances))
    assert widths[:, 0].min() == pytest.approx(values[:, 0].std() / 2)
    assert widths[:, 1:].mean() == pytest.approx(1, abs=0.05)
