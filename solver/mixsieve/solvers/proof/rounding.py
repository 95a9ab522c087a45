"""How far rounding in the likelihoods can have moved the gradient function; see docs/proofs.md."""

import math

from mixsieve.kernels import Kernel

# With larger errors in the log-likelihoods, a bound to first order is no longer one.
MAX_LOG_ERROR = 1e-2


def rounding_allowance(
    kernel: Kernel, level: float, row_depth: float, sum_depth: float, gain: float = 1.0
) -> float:
    """The error of S(θ) = Σ cᵢ fᵢ(θ) wherever that is at most `level`. It may be infinite.

    By Jensen's inequality, the terms of a density gᵢ lie on average at most −log gᵢ below their
    peak, and those of S at most log(Σ cᵢ / S). So a concave bound holds for their sums too.

    Args:
        row_depth: the largest −log gᵢ.
        sum_depth: log(Σ cᵢ / `level`).
        gain: by how much the proof magnifies an error in the values of S.
    """
    error = kernel.rounding(max(row_depth, 0)) + gain * kernel.rounding(max(sum_depth, 0) + 1)
    return level * math.expm1(error) if error <= MAX_LOG_ERROR else math.inf
