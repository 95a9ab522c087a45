"""Normal rows with covariances of their own, as an exponential family.

With a row's precision P and a = P y, log f(θ) = −yᵀa/2 + θᵀa − θᵀPθ/2 is the product of the atom's
terms and the row's statistics (1, a, P). The score a − Pθ is linear in those statistics too. So
likelihoods and their derivatives are matrix products, whose cost the dimension barely enters.
"""

from functools import cache

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.kernels.base import Expansion

# The products of statistics grow with the fourth power of the dimension.
MAX_DIMENSION = 4


def statistics_of(values: Floats, precisions: Floats) -> Floats:
    """(1 + p + p(p + 1)/2, d) for `values` (p, d) and `precisions` (p, p, d): yᵀa, a, and P."""
    pulls = np.einsum("pqd,qd->pd", precisions, values)
    rows, columns, _ = triangle(len(values))
    return np.vstack([np.einsum("pd,pd->d", values, pulls), pulls, precisions[rows, columns]])


def atom_terms(atoms: Floats) -> Floats:
    """(m, 1 + p + p(p + 1)/2), whose product with a row's statistics is its log-likelihood."""
    rows, columns, _ = triangle(atoms.shape[1])
    squares = atoms[:, rows] * atoms[:, columns] * np.where(rows == columns, -0.5, -1)
    return np.hstack([np.full((len(atoms), 1), -0.5), atoms, squares])


def log_likelihood(atoms: Floats, statistics: Floats) -> Floats:
    return atom_terms(atoms).astype(statistics.dtype, copy=False) @ statistics


def score(atoms: Floats, statistics: Floats) -> Floats:
    """(m, p, d)"""
    maps = score_maps(atoms)
    return (maps.reshape(-1, maps.shape[2]) @ statistics[1:]).reshape(*atoms.shape, -1)


def expand(atoms: Floats, terms: Floats, statistics: Floats) -> Expansion:
    p, own = atoms.shape[1], statistics[1:]
    rows, columns, place = triangle(len(own))
    sums = (terms @ np.vstack([own, own[rows] * own[columns], np.ones_like(own[0])]).T).astype(
        float
    )
    maps, information = score_maps(atoms), sums[:, p + triangle(p)[2]]
    gradient = np.vecdot(maps, sums[:, None, : len(own)])
    hessian = maps @ sums[:, len(own) + place] @ maps.mT - information
    return Expansion(sums[:, -1], gradient, hessian, information)


@cache
def triangle(p: int) -> tuple[Indices, Indices, Indices]:
    """Rows and columns of an upper triangle, and each (p, p) entry's place in that list."""
    rows, columns = np.triu_indices(p)
    place = np.empty((p, p), np.intp)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return rows, columns, place


def score_maps(atoms: Floats) -> Floats:
    """(m, p, p + p(p + 1)/2) the matrices that take (a, P) to a − Pθ."""
    p = atoms.shape[1]
    maps, axes = np.zeros((len(atoms), p, p + p * (p + 1) // 2)), np.arange(p)
    maps[:, axes, axes] = 1
    maps[:, axes[:, None], p + triangle(p)[2]] = -atoms[:, None, :]
    return maps
