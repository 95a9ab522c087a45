"""The likelihood-ratio test of one component against a mixture, calibrated by simulation."""

import numpy as np

from mixsieve.bootstrap.refitting import refit
from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import totals
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.data.merging import distinct_rows
from mixsieve.families import Family
from mixsieve.families.effect_family import EffectFamily
from mixsieve.families.location import LocationFamily
from mixsieve.kernels import Expansion, SmoothKernel
from mixsieve.posterior.evaluation import draw
from mixsieve.problem.option_table import DEFAULT_TOLERANCE
from mixsieve.problem.options import Options
from mixsieve.results.bootstrap import Homogeneity

# Weights are expanded into single observations, up to this many numbers or the rows' own count.
MAX_SIMULATED_CELLS = 5_000_000
# Statistics are only this accurate. Closer ones count as tied, which errs against rejecting.
_TIE = 2 * DEFAULT_TOLERANCE
_MAX_STEPS = 100
_MAX_HALVINGS = 30
_LEAST_GAIN = 1e-9

# A statistic, and the best single atom (1, p).
Observed = tuple[float, Floats]


def obstacle(rows: Data, requested: Family) -> str | None:
    """Why the test cannot be made of these distinct rows under the model as the user gave it."""
    if requested.space(rows.names()).is_finite:
        return "A likelihood matrix does not say how to simulate rows."
    if requested.wraps(rows):
        return "It is not offered with censoring, truncation, units or predictors."
    if isinstance(requested, LocationFamily) and not _kernel_is_given(requested, rows):
        return (
            "The kernel was estimated from these rows, and a narrow one makes any sample look "
            "mixed. Give the kernel, with sd, a covariance matrix or se."
        )
    if isinstance(requested, EffectFamily) and requested.open_parameters:
        return "The null was estimated from these rows. Give mode and null_scale as numbers."
    weights = rows.frequencies
    if (weights != np.round(weights)).any():
        return "Weights that are not whole numbers do not say how many rows to simulate."
    if weights.sum() > max(2 * len(rows), MAX_SIMULATED_CELLS // rows.dimension):
        return f"The weights stand for {weights.sum():.3g} rows, too many to simulate."
    return None


def _kernel_is_given(model: LocationFamily, rows: Data) -> bool:
    if model.delta == "auto":
        return False
    if isinstance(model.covariance, str):
        return model.covariance == "identity" and model.delta is not None
    has_shape = model.sd is not None or model.covariance is not None
    return has_shape or (model.delta is None and rows.se is not None)


class HomogeneityTest:
    """Atoms may lie anywhere, so that a truth between two grid points is no sign of a mixture.

    Observed and simulated rows take the very same path to their statistic, so whatever that
    path lacks in accuracy cannot change the test's level.
    """

    def __init__(
        self, rows: Data, model: Family, budget: Budget, known: Observed | None = None
    ) -> None:
        self.model, self.budget = model.unpenalised(), budget
        single_rows = np.arange(len(rows)).repeat(rows.frequencies.astype(np.intp))
        self.design = rows.take(single_rows).replace(weight=None)
        self.observed, self.atom = known or self._statistic(rows)

    def simulate(self, rng: np.random.Generator) -> float:
        """The statistic of rows like the observed ones, drawn from the best single component."""
        atoms = self.atom.repeat(len(self.design), axis=0)
        rows = self.design.replace(value=draw(self.model, atoms, self.design, rng))
        return self._statistic(distinct_rows(rows))[0]

    def outcome(self, simulated: list[float]) -> Homogeneity:
        as_large = sum(not statistic < self.observed - _TIE for statistic in simulated)
        p_value = (1 + as_large) / (1 + len(simulated))
        return Homogeneity(self.observed, p_value, tuple(self.atom[0].tolist()))

    def _statistic(self, rows: Data) -> Observed:
        kernel = self.model.kernel(rows).smooth()
        atoms, masses = refit(rows, self.model, Options(), self.budget)
        atoms = kernel.to_working(atoms)
        inner = atoms[((atoms > kernel.lower) & (atoms < kernel.upper)).all(axis=1)]
        single, loglik = _best_single(kernel, np.vstack([masses @ atoms, inner]))
        gain = float(kernel.weights @ kernel.log_mixture(atoms, masses)) - loglik
        statistic = max(2 * gain, 0.0) if len(masses) > 1 else 0.0
        return statistic, kernel.to_original(single)


def _best_single(kernel: SmoothKernel, starts: Floats) -> tuple[Floats, float]:
    """The likeliest one atom (1, p) and its log-likelihood, by scoring from the best start."""
    logliks = _logliks(kernel, starts)
    atom, loglik = starts[[logliks.argmax()]], float(logliks.max())
    for _ in range(_MAX_STEPS):
        # An atom on a boundary has no derivatives, so steps only ever approach one.
        room = 0.99 * (kernel.lower - atom), 0.99 * (kernel.upper - atom)
        step = _scoring_step(kernel, atom).clip(*room)
        for _ in range(_MAX_HALVINGS):
            if (gain := float(_logliks(kernel, atom + step)[0]) - loglik) > -_LEAST_GAIN:
                break
            step /= 2
        if not gain > _LEAST_GAIN:
            break
        atom, loglik = atom + step, loglik + gain
    return atom, loglik


def _logliks(kernel: SmoothKernel, atoms: Floats) -> Floats:
    parts = kernel.blocks(len(atoms))
    return totals(lambda part: [part.log_likelihood(atoms) @ part.weights], parts)[0]


def _scoring_step(kernel: SmoothKernel, atom: Floats) -> Floats:
    parts = kernel.blocks(atom.size)
    sums = Expansion(*totals(lambda part: part.expand(atom, part.weights[None]), parts))
    information = np.nan_to_num(sums.information[0])
    step: Floats = np.nan_to_num(sums.gradient) @ np.linalg.pinv(information, hermitian=True)
    return step
