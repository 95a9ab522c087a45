"""Lets the rows take back as much of a prior's spread as they can vouch for.

EM from a broad prior finds coarse features first. After t steps it has narrowed a point to a
variance of about 1/t errors², and m rows cannot tell a variance of 2.8/√m from none. So each node
takes a number of steps that grows as the root of the rows that see it, and a row that is alone
cannot draw the prior to itself.
"""

import math

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import heed_cancellation
from mixsieve.core.mixing import Mixing
from mixsieve.kernels import Kernel

_STEPS_PER_ROOT = 1.2
_ROOT_OF_TOO_FEW = 2.0
_MAX_STEPS = 80
# EM's steps are stable at up to twice their length.
_LONGEST_STEP = 1.6
# With more pairs than this the line is hundreds of errors long, and the spread is slight.
_MAX_PAIRS = 1 << 23


def sharpened(kernel: Kernel, stands_for: Floats, broad: Mixing) -> Mixing:
    """`stands_for` (d,) is the factor by which thinning has raised each row's weight."""
    if len(kernel) * len(broad.masses) > _MAX_PAIRS:
        return broad
    likelihoods, masses = _likelihoods(kernel, broad.atoms), broad.masses.copy()
    weights = kernel.weights / kernel.weights.sum()
    # The effective number of rows behind each node's EM factor, which is a weighted mean.
    ratios = likelihoods / (masses @ likelihoods)
    squares = np.square(ratios) @ (kernel.weights * stands_for)
    counts = np.nan_to_num((ratios @ kernel.weights) ** 2 / squares, posinf=0)
    wanted = _STEPS_PER_ROOT * np.maximum(np.sqrt(counts) - _ROOT_OF_TOO_FEW, 0)
    steps = min(_MAX_STEPS, math.ceil(wanted.max() / _LONGEST_STEP) + 3)
    lengths = np.minimum(wanted / steps, _LONGEST_STEP)
    for step in range(steps):
        heed_cancellation()
        factors = likelihoods @ (weights / (masses @ likelihoods))
        factors = np.minimum(np.maximum(factors, 1e-3), 1e3)  # Quicker than `clip` on few nodes.
        masses *= factors ** (lengths if step else np.minimum(lengths, 1))
        masses /= masses.sum()
    return Mixing(broad.atoms, masses)


def flattened(kernel: Kernel, points: Floats, fitted: Floats) -> Mixing:
    """The `fitted` masses (m,) of the `points`, mixed with the rows' mean posterior if flat."""
    masses = np.zeros(len(points))
    for part in kernel.blocks(len(points)):
        heed_cancellation()
        likelihoods = _likelihoods(part, points)
        masses += likelihoods @ (part.weights / likelihoods.sum(axis=0))
    return Mixing(points, (fitted + masses / masses.sum()) / 2)


def _likelihoods(kernel: Kernel, nodes: Floats) -> Floats:
    """(m, d) each row's largest is 1, and the squares of all are normal numbers."""
    logs = kernel.log_likelihood(nodes)
    logs -= logs.max(axis=0)
    likelihoods: Floats = np.exp(np.fmax(logs, -200, out=logs), out=logs)
    return likelihoods
