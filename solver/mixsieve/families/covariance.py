"""Covariance matrices: given ones checked, named ones computed, and the rows' own assembled."""

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import LARGEST, SMALLEST, finite_array
from mixsieve.data import Data
from mixsieve.errors import Fault, InputError, bad_option

# A correlation matrix with a smaller eigenvalue leaves a log-likelihood with too few digits.
MIN_EIGENVALUE = 1e-10
_DOMINANT = 1e5
_REMEDY = "or give the kernel yourself with sd or a covariance matrix"


def checked_matrix(matrix: ArrayLike) -> Floats:
    """A user's covariance as a symmetric positive definite array (p, p)."""
    array = np.atleast_2d(finite_array("model.covariance", matrix, 2))
    variances = np.diag(array)
    if array.shape[0] != array.shape[1]:
        fault = "is not square"
    elif variances.min() < SMALLEST**2 or variances.max() > LARGEST**2:
        fault = "has a variance that is not positive, or beyond 1e±300"
    elif not np.allclose(_correlations(array), _correlations(array).T, rtol=0, atol=1e-9):
        fault = "is not symmetric"
    elif np.linalg.eigvalsh(_correlations(array))[0] < MIN_EIGENVALUE:
        fault = "is singular or indefinite"
    else:
        return (array + array.T) / 2
    detail = f"The covariance {fault}. Give a symmetric positive definite matrix."
    raise bad_option("model.covariance", detail)


def sample_covariance(data: Data, diagonal: bool = False) -> Floats:
    """(p, p) the weighted covariance with divisor n − 1, refused if it is singular."""
    weights, names = data.frequencies, np.array(data.names())
    n = weights.sum()
    if n <= 1:
        detail = (
            f"A sample covariance needs more than one row, and n is {n:g}. Send more rows, with "
            f"weights that are frequencies, {_REMEDY}."
        )
        raise bad_option("model.covariance", detail, "singular_covariance")
    # Subtracting a row first keeps the digits that a huge offset would take.
    centred = data.value - data.value[0]
    centred -= weights @ centred / n
    covariance: Floats = (centred.T * (weights / (n - 1))) @ centred
    if (flat := np.diag(covariance) < SMALLEST**2).any():
        raise _singular(names[flat].tolist(), "constant")
    if diagonal:
        return np.diag(np.diag(covariance))
    if len(data) <= data.dimension:
        detail = (
            f"{len(data)} distinct rows cannot give a sample covariance of full rank for "
            f"{data.dimension} columns. Choose fewer columns, set covariance to diagonal, "
            f"{_REMEDY}."
        )
        raise bad_option("model.covariance", detail, "singular_covariance")
    spectrum, axes = np.linalg.eigh(_correlations(covariance))
    if spectrum[0] < MIN_EIGENVALUE:
        _refuse_dominant_rows(data)
        involved = np.abs(axes[:, spectrum < MIN_EIGENVALUE]).max(axis=1) > 1e-3
        raise _singular(names[involved].tolist(), "collinear")
    return (covariance + covariance.T) / 2


def error_correlations(data: Data) -> Floats:
    """(n, p, p) the correlation matrices of the rows' errors."""
    matrices = np.tile(np.eye(data.dimension), (len(data), 1, 1))
    if data.correlation is not None:
        above, right = np.triu_indices(data.dimension, 1)
        matrices[:, above, right] = matrices[:, right, above] = data.correlation
    return matrices


def _correlations(covariance: Floats) -> Floats:
    spreads = np.sqrt(np.diag(covariance))
    correlations: Floats = covariance / spreads / spreads[:, None]
    return correlations


def _refuse_dominant_rows(data: Data) -> None:
    """A row that is far out in several columns makes them look collinear."""
    distances = np.abs(data.value - np.median(data.value, axis=0))
    usual = np.quantile(distances, 0.75, axis=0, method="lower")
    far = (distances > _DOMINANT * usual) & (usual > 0)
    far &= far.sum(axis=1, keepdims=True) > 1
    complaint = "{} is so far from the other rows that the sample covariance is singular"
    remedy = f"If it is a code for a missing value, empty the cell. Remove the row, {_REMEDY}."
    data.refuse("value", far, "singular_covariance", complaint, remedy)


def _singular(columns: list[str], cause: str) -> InputError:
    return InputError(
        "singular_covariance",
        f"The sample covariance is singular, since these columns are {cause}: "
        f"{', '.join(map(repr, columns[:20]))}. Leave out what is redundant, {_REMEDY}.",
        [Fault(f"the column is {cause}", column=column) for column in columns],
    )
