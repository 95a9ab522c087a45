"""Kernels: a family's likelihood bound to rows, in the coordinates that solvers work in."""

from mixsieve.kernels.base import (
    MANY_ATOMS,
    NEGLIGIBLE_DEPTH,
    Expansion,
    Kernel,
    ScalarKernel,
    SmoothKernel,
)

__all__ = ["MANY_ATOMS", "NEGLIGIBLE_DEPTH", "Expansion", "Kernel", "ScalarKernel", "SmoothKernel"]
