"""The leading principal axes of many columns, without their covariance matrix."""

import numpy as np

from mixsieve.core.arrays import Floats


def principal_axes(matrix: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest eigenvalues (count,) of matrixᵀ matrix, and their axes (count, p), roughly.

    Subspace iteration from a fixed start. Past the matrix's rank both are zero.
    """
    basis = np.random.default_rng(0).standard_normal((count + 4, matrix.shape[1]))
    for _ in range(3):
        basis = np.linalg.qr(((basis @ matrix.T) @ matrix).T)[0].T
    scores = matrix @ basis.T
    spectrum, turn = np.linalg.eigh(scores.T @ scores)
    return np.maximum(spectrum[::-1][:count], 0), (turn.T @ basis)[::-1][:count]
