"""The masses of given atoms. Everything here sees likelihoods, never a family."""

from mixsieve.solvers.masses.driver import MassSolution, solve_masses
from mixsieve.solvers.masses.likelihoods import Likelihoods

__all__ = ["Likelihoods", "MassSolution", "solve_masses"]
