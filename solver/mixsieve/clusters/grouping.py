"""Joins the atoms under each mode, and folds slight modes into their neighbours."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from mixsieve.clusters.landscape import Landscape, survey
from mixsieve.clusters.scales import unit_places
from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families import Family

# A mode stands alone if, on the way to a higher one, the density falls to one of these shares of
# its height, and by that many standard errors: the deeper the valley, the less evidence it needs.
VALLEYS = ((0.8, 2.0), (1 / 3, 1.0))
# Chance seldom digs a valley deeper than this. Shallower ones link modes into a plateau.
DEEP = 0.1
# A plateau is flat if its clusters would be wider than this many kernels in each direction.
BROAD = 1.5
# Of M independent counts, the extremes are 2 √log M standard errors apart. A fitted density is
# about 1.3 times as noisy as a count.
FLAT_EVIDENCE = 2.6
# Even one row stands alone beyond a valley this deep.
CHASM = 0.01


@dataclass(frozen=True)
class Cluster:
    """The `atoms` (indices) under one mode, their total `mass`, and their mean as `center`.

    Where atoms have no mean, as for the columns of a likelihood matrix, it is the heaviest one.
    """

    mass: float
    center: tuple[float, ...]
    atoms: tuple[int, ...]


def find_clusters(rows: Data, model: Family, mixing: Mixing, n: float) -> tuple[Cluster, ...]:
    """The clusters of sorted atoms that were fitted to `n` observations, by falling mass."""
    labels = [0]
    if len(mixing.masses) > 1:
        places, profile = unit_places(rows, model, mixing)
        labels = _fold(survey(places, mixing.masses, profile), mixing.masses, n, places.shape[1])
    return _grouped(mixing, labels, has_mean=not model.space(rows.names()).is_finite)


def lone_clusters(mixing: Mixing) -> tuple[Cluster, ...]:
    """Each atom as a cluster of its own, by falling mass."""
    return _grouped(mixing, range(len(mixing.masses)), has_mean=False)


def _grouped(mixing: Mixing, labels: Iterable[int], has_mean: bool) -> tuple[Cluster, ...]:
    members: dict[int, list[int]] = {}
    for atom, label in enumerate(labels):
        members.setdefault(label, []).append(atom)
    clusters = [_cluster(mixing, atoms, has_mean) for atoms in members.values()]
    # Equal masses keep the order of their atoms, whatever their rounding errors.
    return tuple(sorted(clusters, key=lambda cluster: -round(cluster.mass, 9)))


def _fold(landscape: Landscape, masses: Floats, n: float, dimension: int) -> list[int]:
    """Each atom's label."""
    peaks, hills = np.array(landscape.peaks), landscape.hills
    # Two rows of one normal group are √(2q) apart, with a valley of about exp(−q/4) between.
    chasm = CHASM * math.exp((1 - dimension) / 4)

    def evidence(hill: int, height: float) -> float:
        # Both are expected numbers of observations under the kernel, taken as Poisson counts.
        return math.sqrt(2 * n * peaks[hill]) - math.sqrt(2 * n * height)

    def is_slight(hill: int, height: float) -> bool:
        share, shown = height / peaks[hill], evidence(hill, height)
        return share >= chasm and not any(
            share <= most and shown >= least for most, least in VALLEYS
        )

    leaders = _join(landscape, is_slight)
    if (leaders == leaders[0]).all():
        return [0] * len(hills)
    # The wider a flat density, the deeper its deepest dip by chance. A hill's mass over its
    # height is the number of kernels that it has room for.
    plateaus = _join(landscape, lambda hill, height: height > DEEP * peaks[hill])
    room = np.bincount(plateaus[hills], masses / peaks[hills], len(peaks))
    clusters = np.bincount(plateaus[np.unique(leaders)], minlength=len(peaks)).clip(1)
    is_flat = room / clusters > BROAD**dimension
    needed = np.where(is_flat, FLAT_EVIDENCE * np.sqrt(np.log(room.clip(1))), 0)[plateaus]

    def is_chance(hill: int, height: float) -> bool:
        is_dip = height > DEEP * peaks[hill] and evidence(hill, height) < needed[hill]
        return is_dip or is_slight(hill, height)

    labels: list[int] = _join(landscape, is_chance)[hills].tolist()
    return labels


def _join(landscape: Landscape, joins: Callable[[int, float], bool]) -> Indices:
    """Each hill's leader. From the highest pass down, the lower side may join the higher."""
    leaders = list(range(len(landscape.peaks)))

    def leader(hill: int) -> int:
        while leaders[hill] != hill:
            hill = leaders[hill]
        return hill

    for height, *hills in sorted(landscape.passes, reverse=True):
        lower, higher = sorted(map(leader, hills), key=landscape.peaks.__getitem__)
        if lower != higher and joins(lower, height):
            leaders[lower] = higher
    return np.array([leader(hill) for hill in range(len(leaders))])


def _cluster(mixing: Mixing, members: list[int], has_mean: bool) -> Cluster:
    atoms, masses = mixing.atoms[members], mixing.masses[members]
    mass = float(masses.sum())
    center: Floats = (masses / mass) @ atoms if has_mean else atoms[np.argmax(masses)]
    return Cluster(mass, tuple(center.tolist()), tuple(members))
