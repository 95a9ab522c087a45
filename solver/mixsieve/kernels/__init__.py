"""Kernels: a family's likelihood bound to rows, in the coordinates that solvers work in."""

from mixsieve.kernels.base import Expansion, Kernel, ScalarKernel, SmoothKernel

__all__ = ["Expansion", "Kernel", "ScalarKernel", "SmoothKernel"]
