import json

import numpy as np
import pytest

import mixsieve as ms

RNG = np.random.default_rng(0)
VALUES = np.exp(np.repeat([0, 5], 40) + RNG.normal(size=80) / 2)
FUNCTIONS = {"log": np.log, "log2": np.log2, "log10": np.log10, "asinh": np.arcsinh}
KINDS = {
    "fit": lambda *given, **options: ms.fit(*given, ms.Normal(sd=0.5), **options),
    "path": lambda *given, **options: ms.path(*given, deltas=[0.3, 0.1], **options).best,
    "cluster": lambda *given, **options: ms.cluster(*given, components=2, **options),
}


@pytest.mark.parametrize(
    ("kind", "name"), [*(("fit", name) for name in FUNCTIONS), ("path", "log"), ("cluster", "log2")]
)
def test_a_transform_is_applied_to_the_fit_and_again_to_new_rows(kind, name):
    by_hand = FUNCTIONS[name](VALUES)
    expected, fitted = KINDS[kind](by_hand), KINDS[kind](VALUES, transform=name)
    loaded = type(fitted).from_dict(json.loads(json.dumps(fitted.to_dict())))
    np.testing.assert_equal(fitted.atoms, expected.atoms)
    np.testing.assert_equal(loaded.predict(VALUES).columns, expected.predict(by_hand).columns)
    assert FUNCTIONS[name](loaded.sample(9).value) == pytest.approx(expected.sample(9).value)


def test_a_value_without_a_logarithm_is_named():
    with pytest.raises(ms.InputError, match=r"Row 2, .*asinh"):
        ms.fit([1, 0, 3], transform="log")


def test_errors_are_not_transformed_in_silence():
    with pytest.raises(ms.InputError, match="Standard errors do not carry over"):
        ms.fit(ms.Data([1, 2, 3], se=0.1), transform="log")


@pytest.mark.parametrize("options", [{"missing": "keep"}, {"components": [2, 3]}])
def test_a_fit_refuses_what_only_clusters_can_do(options):
    with pytest.raises(ms.InputError, match='"cluster"'):
        ms.fit(VALUES, **options)
