"""The values that the paper prints."""

from typing import NamedTuple


class Mortality(NamedTuple):
    dual_loglik: float
    dual_steps: int
    dual_factor: int
    dropping_factor: int
    em_loglik: float
    em_steps: int


class Sieve(NamedTuple):
    dual: float
    em: float
    continuous_em: float


class Stopping(NamedTuple):
    steps: int
    loglik: float
    gap: float
    shortfall: float


# By the grid's step. Factors are EM's time over the penalized dual's.
MORTALITY = {
    1.0: Mortality(-1990.0928, 25, 5, 7, -1990.0929, 1238),
    0.5: Mortality(-1989.9941, 26, 120, 142, -1989.9949, 31149),
    0.1: Mortality(-1989.9281, 25, 638, 719, -1989.9322, 108312),
    0.01: Mortality(-1989.9272, 27, 943, 1192, -1989.9319, 113081),
}
MORTALITY_CONTINUOUS_EM = -1989.9

# Log-likelihoods by δ.
IRIS = {
    5.0: Sieve(-629.1448, -629.1496, -379.91),
    2.0: Sieve(-449.8594, -449.8595, -217.3),
    1.0: Sieve(-376.9440, -376.9442, -149.63),
    0.5: Sieve(-311.5519, -311.5520, -49.16),
    0.2: Sieve(-192.0285, -192.0285, -136.65),
}
SIMULATION = {
    5.0: Sieve(-2642.8555, -2642.8604, -2313.2),
    2.0: Sieve(-2393.6817, -2393.6822, -2313.2),
    1.0: Sieve(-2313.6291, -2313.6299, -2192.13),
    0.5: Sieve(-2278.7175, -2278.7175, -2053.37),
    0.2: Sieve(-2178.5765, -2178.5766, -1876.04),
}

STOPPING = {
    "Simulation": Stopping(1067, -2313.6826, 0.0830, 0.0536),
    "Iris": Stopping(460, -376.9595, 3.0017, 0.0156),
}

# The simulation at δ = 0.2: on the support, and after continuous EM.
SUPPORTS = {
    "True atoms": (-2181.9, -1936.9),
    "Lattice": (-2182.8, -1901.7),
    "Data": (-2178.6, -1876.0),
}
