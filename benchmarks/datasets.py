"""The data of the benchmarks: bundled tables, and seeded simulations."""

from importlib.resources import files
from itertools import product

import numpy as np

from mixsieve.core.arrays import Floats

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def death_notices() -> tuple[Floats, Floats]:
    """Notices in a day (10,), and the number of such days (10,)."""
    notices, days = _bundled("death_notices.csv", 2).T
    return notices, days


def iris() -> Floats:
    """Fisher's measurements (150, 4)."""
    return _bundled("iris.csv", 4)


def normal_means(n: int, seed: int = 0) -> Floats:
    """θ + N(0, 1), of shape (n,)."""
    random = np.random.default_rng(seed)
    return _effects(n, random) + random.normal(size=n)


def normal_means_with_errors(n: int, seed: int = 0) -> tuple[Floats, Floats]:
    """θ + N(0, se²), and each row's se, uniform between 0.5 and 2; both of shape (n,)."""
    random = np.random.default_rng(seed)
    errors = random.uniform(0.5, 2.0, n)
    return _effects(n, random) + errors * random.normal(size=n), errors


def ring(n: int, seed: int = 0) -> Floats:
    """Points of a circle of radius 6, plus N(0, I); of shape (n, 2)."""
    random = np.random.default_rng(seed)
    angles = random.uniform(0.0, 2 * np.pi, n)
    circle: Floats = 6.0 * np.column_stack([np.cos(angles), np.sin(angles)])
    return circle + random.normal(size=(n, 2))


def ring_with_errors(n: int, seed: int = 0) -> tuple[Floats, Floats]:
    """The same circle, with standard errors uniform from 0.5 to 1.5; both of shape (n, 2)."""
    random = np.random.default_rng(seed)
    angles, errors = random.uniform(0.0, 2 * np.pi, n), random.uniform(0.5, 1.5, (n, 2))
    circle: Floats = 6.0 * np.column_stack([np.cos(angles), np.sin(angles)])
    return circle + errors * random.normal(size=(n, 2)), errors


def five_groups(n: int, seed: int = 0) -> Floats:
    """Five centres drawn from N(0, 9 I), plus N(0, I); of shape (n, 8)."""
    random = np.random.default_rng(seed)
    centres = 3.0 * random.normal(size=(5, 8))
    return np.asarray(centres[random.integers(5, size=n)] + random.normal(size=(n, 8)))


def lattice(coordinates: Floats) -> Floats:
    """Every point in three dimensions with these coordinates."""
    return np.array(list(product(coordinates, repeat=3)))


def lattice_sample(seed: int = 0) -> tuple[Floats, Floats]:
    """The paper's simulation: ten N(θ, I) rows for each θ in {−5, 0, 5}³. Rows and atoms."""
    atoms = lattice(np.array([-5.0, 0.0, 5.0]))
    noise = np.random.default_rng(seed).normal(size=(270, 3))
    return np.repeat(atoms, 10, axis=0) + noise, atoms


def even_grid(values: Floats, size: int = 100) -> Floats:
    return np.linspace(values.min(), values.max(), size)


def normal_matrix(values: Floats, means: Floats | float, sds: Floats | float) -> Floats:
    """Normal densities (n, m), given `means` and `sds` that broadcast to that shape."""
    matrix = (values[:, None] - means) / sds
    matrix *= matrix
    matrix *= -0.5
    matrix -= np.log(sds) + LOG_ROOT_TWO_PI
    return np.exp(matrix, out=matrix)


def location_matrix(n: int, m: int = 100, seed: int = 0) -> Floats:
    """Likelihoods (n, m) of `normal_means` on an even grid of means."""
    values = normal_means(n, seed)
    return normal_matrix(values, even_grid(values, m), 1.0)


def scale_matrix(n: int, m: int = 100, seed: int = 0) -> Floats:
    """Likelihoods (n, m) of `normal_means` when θ is N(0, σ²), for σ = 0 and a geometric grid."""
    values = normal_means(n, seed)
    scales = np.append(0.0, np.geomspace(0.1, 2 * np.abs(values).max(), m - 1))
    return normal_matrix(values, 0.0, np.hypot(1.0, scales))


def _effects(n: int, random: np.random.Generator) -> Floats:
    """θ from N(0, 1), t₄ and t₆, in the shares 0.5, 0.2 and 0.3."""
    draws = [random.normal(size=n), random.standard_t(4, n), random.standard_t(6, n)]
    return np.asarray(np.choose(random.choice(3, n, p=[0.5, 0.2, 0.3]), draws))


def _bundled(name: str, columns: int) -> Floats:
    with (files("mixsieve_service") / "examples" / name).open() as file:
        return np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(columns))
