"""What a bootstrap leaves in a fit. Its size does not grow with the replicates or the rows."""

from dataclasses import dataclass

from mixsieve.core.arrays import Floats, Matrix, MaybeInfinite
from mixsieve.core.mixing import Mixing
from mixsieve.posterior.overview import MomentIntervals


@dataclass(frozen=True)
class ComponentCount:
    """This `share` of the replicates had `n_components` atoms."""

    n_components: int
    share: float


@dataclass(frozen=True, eq=False)
class Band:
    """`lower` and `upper` (m,) bound one coordinate's mixing CDF at each of the `points` (m,)."""

    points: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Homogeneity:
    """The test of one component, the best of which is `atom`, against any mixture.

    `statistic` is twice the log of the likelihood ratio.
    """

    statistic: MaybeInfinite
    p_value: float
    atom: tuple[float, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Bootstrap:
    """The outcome of `replicates` refits.

    `cdf` has a pointwise band at `level` for each coordinate. `atoms` (m, p) and `masses` (m,)
    are the smoothed replicates' average, which is the prior of the posterior intervals.
    """

    replicates: int
    components: tuple[ComponentCount, ...]
    homogeneity: Homogeneity | None
    level: float
    cdf: tuple[Band, ...]
    atoms: Matrix
    masses: Floats
    moments: MomentIntervals | None = None

    @property
    def mixing(self) -> Mixing:
        return Mixing(self.atoms, self.masses)
