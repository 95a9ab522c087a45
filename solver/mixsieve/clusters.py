"""Clusters: atoms joined by the modes of the fitted density."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cluster:
    """The `atoms` (indices) under one mode, their total `mass`, and their mean as `center`."""

    mass: float
    center: tuple[float, ...]
    atoms: tuple[int, ...]
