"""What a fit says of all its rows together: how far they differ, and how many are null."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import total
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families.effect_family import EffectFamily
from mixsieve.posterior.evaluation import scoring_blocks, shares_of
from mixsieve.posterior.mixture import Mixture

CALL_LEVELS = (0.01, 0.05, 0.1)


@dataclass(frozen=True)
class Effects:
    """For `normal_scale` and `unimodal`."""

    null_share: Annotated[float, "The mass of the null"]
    calls: Annotated[Mapping[str, int], "The number of rows with `lfsr` under each level"]


@dataclass(frozen=True)
class Interval:
    """A 95% interval."""

    lower: float
    upper: float


@dataclass(frozen=True)
class MomentIntervals:
    """For the mean and the standard deviation of the rows' true values."""

    mean: Interval
    sd: Interval


@dataclass(frozen=True)
class Heterogeneity:
    """Of the rows' true values. The intervals need a bootstrap."""

    mean: float
    sd: Annotated[float, "A meta-analysis calls it τ"]
    i_squared: Annotated[float | None, "τ² / (τ² + a typical se²), from 0 to 1"] = None
    mean_interval: Interval | None = None
    sd_interval: Interval | None = None
    i_squared_interval: Interval | None = None


def effects_of(fit: Mixture, rows: Data) -> Effects | None:
    if not isinstance(model := fit.model, EffectFamily):
        return None

    def of_block(block: slice | Indices) -> Floats:
        own = rows.take(block)
        near, (shares, _) = shares_of(model.kernel(own), fit.mixing)
        lfsr = model.posterior(own, fit.atoms[near], shares).extra_columns()["lfsr"]
        calls: Floats = (lfsr < np.array(CALL_LEVELS)[:, None]) @ own.frequencies
        return calls

    counts = total(of_block, scoring_blocks(fit, rows, fit.n_components))
    calls = {str(level): round(count) for level, count in zip(CALL_LEVELS, counts, strict=True)}
    return Effects(model.null_share(fit.mixing), calls)


def effect_bins(fit: Mixture, edges: Floats) -> tuple[float, Floats]:
    """The mode, and (m,) the share of rows with a real effect between each pair of `edges`."""
    model, atoms = fit.model, fit.atoms[:, 0]
    assert isinstance(model, EffectFamily), "no other family has a null"
    is_real = atoms != model.null_atom
    return model.centre, fit.masses[is_real] @ model.effect_bins(atoms[is_real], edges)


def own_intervals(fit: Mixture, rows: Data) -> Floats | None:
    """(3, n) each row's own estimate and, if it has errors, the ends of its usual 95% interval."""
    if fit.model.wraps(rows):
        return None
    estimates = (fit.model.estimates(rows) if fit.model.discrete else rows.value)[:, 0]
    reach = 0 if rows.se is None else ndtri(0.975) * rows.se[:, 0]
    return np.array([estimates, estimates - reach, estimates + reach])


def heterogeneity_of(
    fit: Mixture, rows: Data, intervals: MomentIntervals | None
) -> Heterogeneity | None:
    if not _is_on_a_line(fit):
        return None
    (mean, sd), error = _moments(fit, fit.mixing), _typical_error(fit, rows)

    def share(spread: float) -> float:
        return float((spread / np.hypot(spread, error)) ** 2)

    i_squared = share(sd) if error else None
    if intervals is None:
        return Heterogeneity(mean, sd, i_squared)
    shares = Interval(share(intervals.sd.lower), share(intervals.sd.upper)) if error else None
    return Heterogeneity(mean, sd, i_squared, intervals.mean, intervals.sd, shares)


def moment_intervals(
    fit: Mixture, n: float, replicates: Sequence[Mixing], smoothed: Sequence[Mixing]
) -> MomentIntervals | None:
    """Like the band, they span the percentiles of both kinds of replicate, and the fit's own.

    Percentiles of few rows are too close, as z is beside t, and so are taken further out.
    """
    if not _is_on_a_line(fit) or n <= 2:
        return None
    tail = ndtr(np.sqrt((n + 1) / (n - 1)) * stdtrit(n - 1, 0.025))
    ends = [
        np.quantile([_moments(fit, own) for own in kind], [tail, 1 - tail], 0, method="weibull")
        for kind in (replicates, smoothed)
    ]
    both = np.vstack([*ends, _moments(fit, fit.mixing)])
    return MomentIntervals(*(Interval(float(own.min()), float(own.max())) for own in both.T))


def _is_on_a_line(fit: Mixture) -> bool:
    return fit.space.dimension == 1 and not fit.space.is_finite


def _moments(fit: Mixture, mixing: Mixing) -> tuple[float, float]:
    """The mean and standard deviation of the atoms, or of the effects that they stand for."""
    atoms, masses = mixing.atoms[:, 0], mixing.masses
    origin, spreads = atoms[masses.argmax()], np.zeros_like(atoms)
    means = atoms - origin
    if isinstance(fit.model, EffectFamily):
        origin, (means, spreads) = fit.model.centre, fit.model.effect_moments(atoms)
    mean = masses @ means
    return float(origin + mean), float(np.sqrt(masses @ ((means - mean) ** 2 + spreads**2)))


def _typical_error(fit: Mixture, rows: Data) -> float:
    """Higgins and Thompson's (2002), or 0 if there is none."""
    n = float(rows.frequencies.sum())
    if rows.se is None or rows.unit is not None or n <= 1 or not rows.se.all():
        return 0.0
    errors = fit.model.errors(rows)[0] if isinstance(fit.model, EffectFamily) else rows.se[:, 0]
    precisions = (errors.min() / errors) ** 2
    first, second = rows.frequencies @ precisions, rows.frequencies @ precisions**2
    variance = (n - 1) * first / (first**2 - second)
    return float(errors.min() * np.sqrt(variance)) if 0 < variance < np.inf else 0.0
