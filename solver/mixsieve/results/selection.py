"""The record of a choice made by cross-validation."""

from dataclasses import dataclass

from mixsieve.core.arrays import MaybeInfinite


@dataclass(frozen=True)
class Score:
    """How well the kernel `delta` × the shape named `covariance` predicts unseen rows.

    `loglik` is the mean held-out log-likelihood per observation and `se` its standard error.
    `se_difference` is that of its difference from the chosen kernel's, on the same rows.
    """

    covariance: str
    delta: float
    loglik: MaybeInfinite
    se: MaybeInfinite
    se_difference: MaybeInfinite


@dataclass(frozen=True)
class Selection:
    """The chosen `covariance` and `delta`, and the `curve` of scores, by shape and falling delta.

    A shape is named `sample`, `pooled`, `diagonal`, `identity` or `given`. The `folds` held `n`
    observations between them, which is fewer than the fit's if `subsampled`.
    """

    covariance: str
    delta: float
    curve: tuple[Score, ...]
    folds: int
    n: float
    subsampled: bool
