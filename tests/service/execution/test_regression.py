"""Text covariates, censored cells and their plots, from a file to the rows table."""

from xml.etree import ElementTree

import numpy as np
import pytest

import mixsieve as ms
from mixsieve.posterior.curves import fitted_survival, observed_survival
from mixsieve_service import plots
from mixsieve_service.plots import summary
from tests.support import wrapped
from tests.support.jobs import codes, refused, rows_of, run

RNG = np.random.default_rng(0)
TRIAL = "site,centre,arm,deaths\n" + "".join(
    f"{'NS'[n % 2]},00{n // 4},{arm},{RNG.poisson(4 + n // 8)}\n"
    for n, arm in enumerate(["none", "none", "$drug$", "$drug$"] * 8)
)
ROLES = {"value": "deaths", "unit": "centre", "covariate": "arm"}
POISSON, NORMAL = {"family": "poisson"}, {"family": "normal", "sd": 1}
ASSAY = "well;ct\na;31,5\nb;<20,5\nc;Undetermined\nd;≥ 38\ne;30-32,5\nf;NA\ng;29\n"


def test_text_is_coded_against_its_first_level_and_scored_again():
    fitted = run(TRIAL, columns=ROLES, model=POISSON).result
    assert [own["name"] for own in fitted["coefficients"]] == ["arm=none"]
    assert (fitted["units"], fitted["n"]) == (8, 32)
    scored = run(TRIAL, kind="predict", fit=fitted)
    assert scored.result["loglik"] == pytest.approx(fitted["loglik"])
    assert len(set(rows_of(scored)["log_density"])) == 8
    error = refused("centre,arm,deaths\n1,other,3\n", kind="predict", fit=fitted)
    assert (error.code, error.faults[0].row, error.faults[0].column) == ("unknown_level", 1, "arm")


def test_each_group_has_its_own_coefficients_or_its_own_refusal():
    text = TRIAL + "W,9,none,3\nW,9,none,4\n"
    groups = run(text, columns=ROLES | {"group": "site"}, model=POISSON).result["groups"]
    assert [len(own["result"]["coefficients"]) for own in groups[:2]] == [1, 1]
    assert groups[2]["error"]["code"] == "constant_predictor"


def test_cells_are_read_as_bounds_only_when_asked():
    request = {"columns": {"value": "ct"}, "model": NORMAL, "missing": "drop"}
    assert "`censored`" in refused(ASSAY, **request).detail
    assert refused(ASSAY, censored=True, **request).faults[0].row == 3
    outcome = run(ASSAY, censored={"undetermined": ">40"}, **request)
    lower, upper = [31.5, None, 40, 38, 30, 29], [31.5, 20.5, None, None, 32.5, 29]
    expected = ms.fit(ms.Data(lower=lower, upper=upper), ms.Normal(sd=1))
    assert outcome.result["loglik"] == pytest.approx(expected.loglik)
    assert outcome.result["censored"] == 4
    assert {"rows_dropped", "atom_at_infinity"} <= set(codes(outcome.result))


def test_a_count_below_five_is_at_most_four():
    cells = run("n\n<5\n7\n>9\n6-8\n", censored=True, model=POISSON).result
    text, roles = "a,b\n,4\n7,7\n10,\n6,8\n", {"lower": "a", "upper": "b"}
    columns = run(text, columns=roles, model=POISSON).result
    assert cells["loglik"] == pytest.approx(columns["loglik"])
    assert run(text, kind="predict", fit=columns).result["loglik"] == pytest.approx(cells["loglik"])


@pytest.mark.parametrize(
    ("family", "features", "names", "is_sampled"),
    [
        ("weibull", {"right", "unit", "covariate"}, {"survival", "coefficients"}, True),
        ("poisson", {"bins", "from"}, set(), False),
        ("normal", {"unit", "slope"}, set(), False),
    ],
)
def test_plots(family, features, names, is_sampled, monkeypatch):
    if is_sampled:
        monkeypatch.setattr(summary, "MAX_CELLS", 100)
        monkeypatch.setattr(summary, "_SAMPLE_CELLS", 100)
    data, model = wrapped.sample(family, features, n=40)
    fit = ms.fit(data, model)
    stored, saved = plots.summarize(fit, data), fit.to_dict()
    assert set(plots.available(fit)) - {"forest"} == {
        "fit",
        "mixing",
        "gradient",
        "convergence",
        *names,
    }
    for name in set(plots.available(fit)) - {"convergence", "mixing" if is_sampled else "gradient"}:
        image = ElementTree.fromstring(plots.render(name, "svg", saved, stored))
        assert b"nan" not in ElementTree.tostring(image)


def test_the_observed_survival_curves():
    kaplan = observed_survival(ms.Data([1, 2, 2, 3, 5], event=[1, 0, 1, 1, 0]))
    assert kaplan.heights == pytest.approx([0.8, 0.6, 0.3, 0.3])
    turnbull = observed_survival(ms.Data(lower=[None, 1, 2, 3], upper=[2.5, 1, 2, 3]))
    assert turnbull.heights[[0, -2, -1]] == pytest.approx([0.625, 0.25, 0], abs=1e-3)


def test_the_fitted_survival_curve_is_that_of_the_seen_rows():
    data = ms.Data([2.0, 3, 5, 9], event=[1, 1, 0, 1])
    fit = ms.fit(data, ms.Weibull(shape=1, truncation={"lower": 1}))
    with np.errstate(all="ignore"):
        curve = fitted_survival(fit, data, np.array([0.5, 4]))
    assert curve == pytest.approx([1, fit.masses @ np.exp(-3 / fit.atoms[:, 0])])
