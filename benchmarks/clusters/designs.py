"""Simulated groups, with the faults that real ones have, and shapes that have one mode."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import special_ortho_group

from benchmarks import datasets
from benchmarks.clusters.labelled import Labelled
from mixsieve.core.arrays import Floats

DESIGNS = ("plain", "overlap", "skew", "heavy tails", "outliers", "unequal sizes", "noise columns")


def groups(design: str, seed: int) -> Labelled:
    """2 to 6 groups of unlike shapes in 2 to 8 columns. Outliers have the label −1."""
    random = np.random.default_rng([DESIGNS.index(design), seed])
    k, p = int(random.integers(2, 7)), int(random.integers(2, 9))
    n = k * int(random.choice([40, 80, 160]))
    sizes = np.geomspace(1, 12, k) if design == "unequal sizes" else random.uniform(1, 2, k)
    labels = random.choice(k, n, p=sizes / sizes.sum())
    centres = random.normal(size=(k, p))
    centres *= (3.0 if design == "overlap" else 4.5) / pdist(centres).min()
    values = random.normal(size=(n, p))
    if design == "skew":
        values = (random.gamma(3, size=(n, p)) - 3) / np.sqrt(3)
    if design == "heavy tails":
        values *= np.sqrt(2 / random.chisquare(4, (n, 1)))
    for group in range(k):
        spreads = np.exp(random.normal(0, 0.35, p) + random.normal(0, 0.15))
        turn = special_ortho_group.rvs(p, random_state=random)
        values[labels == group] = values[labels == group] * spreads @ turn + centres[group]
    if design == "outliers":
        middle, reach = values.mean(axis=0), np.ptp(values, axis=0)
        values[: n // 25] = middle + reach * random.uniform(-1, 1, (n // 25, p))
        labels[: n // 25] = -1
    if design == "noise columns":
        values = np.hstack([values, random.normal(size=(n, 6))])
    # Columns come in units of their own.
    return Labelled(values * np.exp(random.normal(size=values.shape[1])), labels)


def wide_groups(n: int, p: int, seed: int = 0) -> Labelled:
    """Four groups that differ in a fifth of the columns, under three strong common factors."""
    random = np.random.default_rng(seed)
    centres = np.where(random.random(p) < 0.2, 1.5, 0) * random.normal(size=(4, p))
    labels = random.integers(4, size=n)
    factors = random.normal(size=(n, 3)) @ random.normal(size=(3, p))
    return Labelled(centres[labels] + factors + random.normal(size=(n, p)), labels)


def _drawn(draw: Callable[[np.random.Generator, int], Floats]) -> Callable[[int, int], Floats]:
    return lambda n, seed: draw(np.random.default_rng(seed), n)


ONE_MODE: dict[str, Callable[[int, int], Floats]] = {
    "normal": _drawn(lambda random, n: random.normal(size=(n, 2))),
    "t₃": _drawn(lambda random, n: random.standard_t(3, (n, 2))),
    "lognormal": _drawn(lambda random, n: random.lognormal(size=(n, 2))),
    "square": _drawn(lambda random, n: random.random((n, 2))),
    "ring": datasets.ring,
}
