"""`cluster` with bounds, truncation, units and covariates."""

import json

import numpy as np
import pytest

import mixsieve as ms
from mixsieve_service import plots
from tests.support import wrapped


@pytest.mark.parametrize(
    ("family", "features"),
    [
        ("weibull", "right unit covariate"),
        ("poisson", "from left"),
        ("binomial", "whole unit slope"),
    ],
)
def test_the_loglik_is_that_of_the_numbers_returned(family, features):
    data, model = wrapped.sample(family, features.split(), n=40)
    found = ms.cluster(data, model, components=2)
    found = ms.Clustering.from_dict(json.loads(json.dumps(found.to_dict(), allow_nan=False)))
    rows, best = found.predict(data), ms.fit(data, model, posterior=False)
    assert found.converged
    assert wrapped.loglik(data, found) == pytest.approx(found.loglik) == rows.loglik
    assert found.loglik <= best.loglik + 0.005
    assert found.parameters == found.atoms.size + found.n_components - 1 + len(found.coefficients)
    assert 0 < rows["typicality"].min() < rows["typicality"].max() <= 1


def test_units_are_clustered_whole_with_a_shared_sd_and_coefficient():
    rng, unit = np.random.default_rng(0), np.arange(30).repeat(4)
    x, kind = rng.normal(size=120), unit % 3 == 0
    y = 3 * kind + 2 * x + rng.normal(size=120)
    data = ms.Data(lower=np.where(y < -1, None, y), upper=y.clip(-1), covariate=x, unit=unit)
    found = ms.cluster(data, components=[1, 2])
    assert (found.n_components, found.units, found.parameters) == (2, 30, 5)
    assert (found.predict(data)["cluster"] == kind).all()
    assert found.coefficients[0].estimate == pytest.approx(2, abs=0.3)
    assert plots.render("clusters", "svg", found.to_dict(), plots.summarize(found, data))
    assert found.covariances.ravel() == pytest.approx([1, 1], abs=0.4)


def test_the_ceiling_of_censored_rows_is_the_proved_optimum():
    data, model = wrapped.sample("gamma", {"right"})
    found = ms.cluster(data, model)
    assert found.complete
    assert found.ceiling == pytest.approx(ms.fit(data, model).loglik, abs=0.005)


def test_what_is_not_offered_is_refused():
    data, model = wrapped.sample("poisson", {"right"})
    with pytest.raises(ms.InputError, match="no bootstrap"):
        ms.cluster(data, model, bootstrap=19)
    plain = ms.cluster(data.value, model, components=1)
    with pytest.raises(ms.InputError, match="built without the role lower"):
        plain.predict(data)
