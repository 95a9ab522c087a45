"""A first estimate, from a linear model of the rows' own estimates with a normal intercept."""

from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.solvers.regression.surface import Slice, Surface


class Sketch(NamedTuple):
    """The `shared` parameters (g,), and roughly their `covariance` (g, g).

    Unlike the likelihood, this model is smooth. Its covariance spans the local maxima.
    """

    shared: Floats
    covariance: Floats


def sketch(surface: Surface, provisional: float) -> Sketch:
    """`provisional` is the logarithm of the nuisance parameter in the surface's model, if any."""
    if not surface.has_nuisance:
        return _linear_fit(Slice(surface, np.zeros(surface.size)))
    shared = np.append(np.zeros(surface.size - 1), provisional)
    for _ in range(2):
        held = Slice(surface, np.append(np.zeros(surface.size - 1), shared[-1]))
        coefficients, covariance = _linear_fit(held)
        variance, freedom = _within_variance(Slice(surface, np.append(coefficients, shared[-1])))
        value = surface.model.nuisance_for(max(variance, 1e-200))
        shared = np.append(coefficients, np.log(np.clip(value, *surface.model.nuisance_range)))
    covariance = np.pad(covariance, (0, 1))
    covariance[-1, -1] = 1 / freedom
    return Sketch(shared, covariance)


def _linear_fit(held: Slice) -> Sketch:
    """Generalised least squares, with the slopes as fixed. Its parameters are the coefficients."""
    surface = held.surface
    q, width = surface.design.shape[1], surface.design.shape[1] + surface.units.dimension + 1
    products, sums = np.zeros((width, width)), np.zeros((width, surface.units.count))
    origin = np.median(held.guess()[0][0])
    for block in held.blocks:
        for part, covariates in zip(block.units.parts, block.covariates, strict=True):
            own, information = part.guess()
            columns = np.vstack([covariates, part.design, own - origin])
            weighted = columns * information
            products += (weighted * surface.weights[block.span][part.owner]) @ columns.T
            sums[:, block.span][:, part.units] += part.by_unit(weighted)
    information, weights = sums[q], surface.weights * (sums[q] > 0)
    information = np.where(information > 0, information, 1)
    means = sums / information
    within = products - (sums * weights) @ means.T
    spread = 0.0
    for _ in range(3):
        system = within + (means * (weights / (1 / information + spread))) @ means.T
        scale = np.where(system.diagonal() > 0, system.diagonal(), 1)[:-1] ** -0.5
        scales = np.outer(scale, scale)
        covariance = np.linalg.inv(system[:-1, :-1] * scales + 1e-10 * np.eye(width - 1)) * scales
        estimates = covariance @ system[:-1, -1]
        residuals = means[-1] - estimates @ means[:-1]
        shares = weights / (1 / information + spread) ** 2
        spread = max(float(np.average(residuals**2 - 1 / information, weights=shares)), 0.0)
    return Sketch(estimates[:q], covariance[:q, :q])


def _within_variance(held: Slice) -> tuple[float, float]:
    """That of the rows' own estimates about their units', and its degrees of freedom."""
    squares = count = 0.0
    for block in held.blocks:
        estimates = block.units.guess()[0]
        for part in block.units.parts:
            residuals = part.guess()[0] - (part.by_row(estimates) * part.design).sum(axis=0)
            weights = held.surface.weights[block.span][part.owner]
            squares, count = squares + weights @ residuals**2, count + weights.sum()
    freedom = count - held.surface.n * held.surface.units.dimension
    if count > held.surface.n * (1 + 1e-9):
        freedom = max(freedom, 0.1 * (count - held.surface.n))
        return squares / freedom, freedom
    # Only a finite mixture can do without repeats. Its components are narrower than the whole.
    return float(np.var(held.guess()[0][0])) / 4, count
