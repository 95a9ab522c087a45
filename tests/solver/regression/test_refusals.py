"""Bad predictors, units and bounds get a refusal that names the column and the cause."""

import numpy as np
import pandas as pd
import pytest

import mixsieve as ms

RNG = np.random.default_rng(0)
X, Y, UNIT = RNG.normal(size=40), RNG.poisson(3, 40) + 1.0, np.arange(10).repeat(4)
POISSON, NORMAL = ms.Poisson(), ms.Normal(sd=1)


def frame(**columns):
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    ("roles", "model", "code", "words"),
    [
        ({"covariate": frame(a=X, b=[2] * 40)}, POISSON, "constant_predictor", "'b' is 2 in every"),
        (
            {"covariate": frame(a=X, b=Y, c=3 - X)},
            POISSON,
            "collinear",
            "'c' is collinear with 'a',",
        ),
        ({"covariate": frame(a=X), "slope": frame(b=2 * X)}, POISSON, "collinear", "'a' .* 'b'"),
        ({"covariate": frame(a=np.append(X[1:], np.inf))}, POISSON, "invalid_value", "Row 40.*'a'"),
        (
            {"value": Y * (UNIT > 0), "covariate": frame(x=X, site=np.where(UNIT, "a", "b"))},
            POISSON,
            "separation",
            "'site=b' separates",
        ),
        (
            {"value": X > 0, "trials": 1, "covariate": frame(x=X)},
            ms.Binomial(),
            "separation",
            "'x'",
        ),
        ({"event": X > 0, "covariate": frame(z=X > 0)}, ms.Weibull(shape=1), "separation", "'z'"),
        ({"value": None, "lower": Y, "upper": Y - (UNIT == 1)}, NORMAL, "invalid_bounds", "Row 5"),
        (
            {"value": None, "lower": Y + 0.2, "upper": Y + 0.4},
            POISSON,
            "invalid_bounds",
            "no count",
        ),
        ({"event": np.zeros(40)}, NORMAL, "all_censored", "right-censored"),
        ({"value": ["<3", "<5"], "censored": True}, POISSON, "all_censored", "left-censored"),
        ({"event": UNIT}, NORMAL, "invalid_event", "Row 9, column 'event'"),
        ({}, ms.Poisson(truncation={"lower": 3}), "outside_truncation", "outside the truncation"),
        ({}, ms.Normal(sd=1, truncation={"lower": Y.min()}), "outside_truncation", "exactly on"),
        ({"unit": UNIT, "weight": Y}, POISSON, "invalid_weight", "differs from that of the unit"),
        ({}, ms.Gamma(shape="estimate"), "not_identified", "`unit` with repeated rows"),
        ({"unit": np.arange(40)}, ms.Normal(), "not_identified", "`unit` with repeated rows"),
        ({"unit": UNIT, "value": UNIT}, ms.Normal(), "unbounded_likelihood", "agree too well"),
        ({"unit": UNIT, "value": np.c_[X, Y]}, NORMAL, "bad_shape", "one value column"),
        ({"unit": UNIT, "se": 1}, ms.NormalScale(), "unsupported_role", "no role unit"),
    ],
)
def test_bad_rows(roles, model, code, words):
    with pytest.raises(ms.MixsieveError, match=words) as caught:
        ms.fit(ms.Data(**({"value": Y} | roles)), model)
    assert caught.value.code == code


def test_a_text_column_with_hundreds_of_levels():
    data = ms.Data(np.arange(600), covariate=frame(name=[f"s{n // 2}" for n in range(600)]))
    with pytest.raises(ms.InputError, match=r"'name' is text with 300 levels.*`unit`"):
        ms.fit(data, POISSON)


@pytest.mark.parametrize(
    "options", [{"components": 2}, {"refine": "atoms"}, {"support": ms.DataSupport()}]
)
def test_options_that_coefficients_rule_out(options):
    with pytest.raises(ms.InputError) as caught:
        ms.fit(ms.Data(Y, covariate=X), POISSON, **options)
    assert (caught.value.code, caught.value.faults[0].field) == (
        "unsupported_combination",
        *options,
    )


@pytest.mark.parametrize("given", [{}, {"lower": 2, "upper": 1}, {"low": 1}, {"lower": "1"}, 3])
def test_a_malformed_truncation(given):
    with pytest.raises(ms.InputError) as caught:
        ms.Poisson(truncation=given)
    assert caught.value.faults[0].field.startswith("model.truncation")


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("coefficients", {"estimate": None}),
        ("coefficients", {"reference": None}),
        ("model", {"size": "estimate"}),
    ],
)
def test_an_edited_result(part, change):
    saved = ms.fit(ms.Data(Y, covariate=X), ms.NegativeBinomial(size=5)).to_dict()
    (saved[part] if part == "model" else saved[part][0]).update(change)
    with pytest.raises(ms.InputError, match=f"fit.{part}"):
        ms.Fit.from_dict(saved)
