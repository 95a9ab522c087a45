"""Among many atoms, a block of rows meets only those that it can feel, and no answer changes."""

import numpy as np
import pytest
from scipy.special import logsumexp

import mixsieve as ms
from mixsieve.core import budget
from mixsieve.core.blocks import working
from mixsieve.kernels.line import LineKernel
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.proof import LineScan
from tests.support.models import log_kernel

ROWS, ATOMS = 3000, 600


def spread_out(kind):
    """Rows, and a fit with an atom at every fifth row's estimate."""
    rng = np.random.default_rng(0)
    line, plane = rng.uniform(0, 2000, ROWS), rng.uniform(0, 80, (ROWS, 2))
    line[1] = 2100  # too far from every atom for the usual reach
    data, model = {
        "normal": (ms.Data(line), ms.Normal(sd=1)),
        "poisson": (ms.Data(np.round(line**2 / 4)), ms.Poisson()),
        "plane": (ms.Data(plane), ms.Normal(covariance=[[1, 0.5], [0.5, 1]])),
        "errors": (ms.Data(plane, se=rng.uniform(0.5, 2, (ROWS, 2)), correlation=0.3), ms.Normal()),
    }[kind]
    fit = ms.fit(data.take(slice(2)), model, proof_budget=0).to_dict()
    atoms = np.unique(model.estimates(data)[:: ROWS // ATOMS], axis=0)
    masses = rng.dirichlet(np.ones(len(atoms)))
    return data, ms.Fit.from_dict(fit | {"atoms": atoms, "masses": masses, "clusters": []})


@pytest.mark.parametrize("kind", ["normal", "poisson", "plane", "errors"])
def test_answers_are_those_of_all_atoms(kind):
    data, fit = spread_out(kind)
    kernel, scored = log_kernel(data, fit.model, fit.atoms), fit.predict(data)
    logs = logsumexp(kernel + np.log(fit.masses), axis=1)
    ratios = np.exp(kernel - logs[:, None])
    shares = ratios * fit.masses
    means = [column for name, column in scored.columns.items() if "mean" in name]
    assert scored["log_density"] == pytest.approx(logs, abs=1e-7)
    assert fit.log_density(data) == pytest.approx(logs, abs=1e-7)
    assert np.transpose(means) == pytest.approx(shares @ fit.atoms)
    assert (scored["component"] == shares.argmax(axis=1)).all()
    assert (scored["cluster"] == scored["component"]).all()
    assert fit.gradient(data, fit.atoms) == pytest.approx(ratios.sum(axis=0) - ROWS)


def test_the_rows_table_does_not_cost_rows_times_atoms(monkeypatch):
    data, fit = spread_out("normal")
    evaluations, log_ratio = [], LineKernel.log_ratio

    def counted(self, theta):
        evaluations.append(len(self) * len(theta))
        return log_ratio(self, theta)

    monkeypatch.setattr(LineKernel, "log_ratio", counted)
    fit.predict(data, prior="fitted")
    assert 0 < sum(evaluations) < ROWS * ATOMS / 4


def test_a_line_scanned_in_stretches_has_the_same_peak_and_a_true_bound():
    values = np.random.default_rng(0).uniform(0, 600, 4100)
    kernel = ms.Normal(sd=1).resolve(ms.Data(values)).kernel(ms.Data(values))
    with working(1, lambda: None):
        state = MixtureState(kernel, np.linspace(0, 600, 300)[:, None], np.ones(300))
        whole, parts = (LineScan(state.dual, state.n, 1e-3, each) for each in (False, True))
        assert parts.peaks.height == pytest.approx(whole.peaks.height, abs=1e-3)
        assert whole.peaks.height <= parts.bound() <= 1.02 * whole.peaks.height


def test_a_level_that_is_linked_too_late_gets_its_nearest_parents(monkeypatch):
    monkeypatch.setattr(budget.Budget, "within_grace", lambda self, work: None)
    tree = ms.path([0.0, 1.0, 50.0, 51.0], ms.Normal(sd=1), deltas=[4, 0.01])
    wide, narrow = (level.atoms for level in tree.levels)
    assert tree.parents[1] == tuple(np.abs(narrow - wide.T).argmin(axis=1))
    assert "parents_by_distance" in {warning.code for warning in tree.warnings}
