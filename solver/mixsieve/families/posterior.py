"""What is known of some rows' parameters, once the rows have been seen.

Throughout, b is the number of rows, k the number of atoms and p their dimension.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from mixsieve.core.arrays import Floats


class Posterior(ABC):
    """The posteriors of b rows. Quantiles and exceedances are those of each coordinate."""

    @abstractmethod
    def moments(self) -> tuple[Floats, Floats]:
        """(p, b) the means, and (p, b) the standard deviations."""

    def expectations(self) -> Floats:
        """(p, b) the means alone."""
        return self.moments()[0]

    @abstractmethod
    def quantiles(self, levels: Sequence[float]) -> Floats:
        """(levels, p, b) the least values at which the distribution function reaches each level."""

    @abstractmethod
    def exceedance(self, threshold: float) -> Floats:
        """(p, b) the probability of lying strictly above `threshold`."""

    def extra_columns(self) -> dict[str, Floats]:
        """What else, (b,) each, the family has to say about a row."""
        return {}


class AtomPosterior(Posterior):
    """A row's parameter is one of the `atoms` (k, p), with the probabilities `shares` (k, b)."""

    def __init__(self, atoms: Floats, shares: Floats) -> None:
        self.atoms, self.shares = atoms, shares

    def expectations(self) -> Floats:
        # Measured from the point of the atoms' box that is nearest to 0, an offset costs no digits.
        origin = np.clip(0, self.atoms.min(axis=0), self.atoms.max(axis=0))
        means: Floats = (self.atoms - origin).T @ self.shares + origin[:, None]
        return means

    def moments(self) -> tuple[Floats, Floats]:
        means = self.expectations()
        spreads = np.empty_like(means)
        for column, atoms in enumerate(self.atoms.T):
            # Under a huge offset the mean is coarsely rounded, but distances from it are exact.
            distances = atoms[:, None] - means[column]
            distances -= np.einsum("kb,kb->b", distances, self.shares)
            spreads[column] = np.sqrt(np.einsum("kb,kb,kb->b", distances, distances, self.shares))
        return means, spreads

    def quantiles(self, levels: Sequence[float]) -> Floats:
        values = np.empty((len(levels), self.atoms.shape[1], self.shares.shape[1]))
        for column, atoms in enumerate(self.atoms.T):
            order = atoms.argsort()
            cumulative = self.shares[order].cumsum(axis=0)
            for index, level in enumerate(levels):
                below = (cumulative < level * cumulative[-1]).sum(axis=0)
                values[index, column] = atoms[order[below]]
        return values

    def exceedance(self, threshold: float) -> Floats:
        probabilities: Floats = (threshold < self.atoms.T) @ self.shares
        return np.minimum(probabilities, 1)
