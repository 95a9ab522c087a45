"""Clusters: atoms joined by the modes of the fitted density."""

from mixsieve.clusters.grouping import Cluster, find_clusters, lone_clusters

__all__ = ["Cluster", "find_clusters", "lone_clusters"]
