"""The candidates for the kernel's shape Σ, learnt from all rows and again from each fold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.errors import InputError
from mixsieve.families.covariance import sample_covariance
from mixsieve.selection.sieve.folds import Fold


class Shape(NamedTuple):
    """`matrix` (p, p) is for the fit. `by_fold` holds the one that each fold is fitted with."""

    name: str
    matrix: Floats
    by_fold: list[Floats]


def plain_shape(name: str, matrix: Floats, folds: Sequence[Fold], relearn: bool) -> Shape:
    """A shape that takes no fit to learn: `sample`, `diagonal`, `identity` or `given`."""
    if not relearn or name not in ("sample", "diagonal"):
        return Shape(name, matrix, [matrix] * len(folds))
    return Shape(name, matrix, [_relearnt(fold.training, matrix, name) for fold in folds])


def _relearnt(training: Data, whole: Floats, name: str) -> Floats:
    try:
        own = sample_covariance(training, diagonal=name == "diagonal")
    except InputError:
        return whole
    # At equal volumes δ means the same in every fold, even in the one that lacks a far outlier.
    ratio = np.exp((np.linalg.slogdet(whole)[1] - np.linalg.slogdet(own)[1]) / len(whole))
    return own * float(ratio)
