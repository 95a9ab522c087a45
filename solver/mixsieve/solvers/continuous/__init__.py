"""The nonparametric maximum likelihood estimate over the whole parameter space."""

from mixsieve.solvers.continuous.driver import solve_continuous

__all__ = ["solve_continuous"]
