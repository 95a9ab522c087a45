"""Joins the atoms under each mode, and folds slight modes into their neighbours."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mixsieve.clusters.landscape import Landscape, survey
from mixsieve.clusters.scales import unit_places
from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families import Family

# A mode stands alone if, on the way to a higher one, the density falls to one of these shares of
# its height, and by that many standard errors: the deeper the valley, the less evidence it needs.
VALLEYS = ((0.8, 2.0), (1 / 3, 1.0))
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
        # Two rows of one normal group are √(2q) apart, with a valley of about exp(−q/4) between.
        chasm = CHASM * math.exp((1 - places.shape[1]) / 4)
        labels = _fold(survey(places, mixing.masses, profile), n, chasm)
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


def _fold(landscape: Landscape, n: float, chasm: float) -> list[int]:
    """Each atom's label. From the highest pass down, a slight hill joins the one across it."""
    peaks = landscape.peaks
    leaders = list(range(len(peaks)))

    def leader(hill: int) -> int:
        while leaders[hill] != hill:
            hill = leaders[hill]
        return hill

    for height, *hills in sorted(landscape.passes, reverse=True):
        lower, higher = sorted(map(leader, hills), key=peaks.__getitem__)
        if lower == higher or height < chasm * peaks[lower]:
            continue
        if _is_slight(n * peaks[lower], n * height):
            leaders[lower] = higher
    return [leader(hill) for hill in landscape.hills]


def _is_slight(peak: float, saddle: float) -> bool:
    """Both are expected numbers of observations under the kernel, taken as Poisson counts."""
    evidence = math.sqrt(2 * peak) - math.sqrt(2 * saddle)
    return not any(saddle <= share * peak and evidence >= least for share, least in VALLEYS)


def _cluster(mixing: Mixing, members: list[int], has_mean: bool) -> Cluster:
    atoms, masses = mixing.atoms[members], mixing.masses[members]
    mass = float(masses.sum())
    center: Floats = (masses / mass) @ atoms if has_mean else atoms[np.argmax(masses)]
    return Cluster(mass, tuple(center.tolist()), tuple(members))
