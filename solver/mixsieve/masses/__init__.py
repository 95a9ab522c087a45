"""The masses of given atoms. Everything here sees likelihoods, never a family."""

from mixsieve.masses.driver import MassSolution, solve_masses
from mixsieve.masses.likelihoods import Likelihoods

__all__ = ["Likelihoods", "MassSolution", "solve_masses"]
