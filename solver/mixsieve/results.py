"""A fitted mixture."""

from dataclasses import asdict, dataclass
from typing import Any

from mixsieve.arrays import Floats
from mixsieve.budget import Step
from mixsieve.errors import Notice
from mixsieve.families import Family
from mixsieve.solution import Mixing, Scope
from mixsieve.version import __version__


@dataclass(frozen=True)
class Certificate:
    """`gap` bounds the gradient function, and so the log-likelihood still to be gained.

    It is proved on the given points (`support`) or on the whole parameter space (`global`).
    With `search` it is the largest value found, and proves nothing.
    """

    gap: float
    scope: Scope


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A mixing distribution with `atoms` (k, p), sorted, and positive `masses` (k,)."""

    atoms: Floats
    masses: Floats
    loglik: float
    model: Family
    certificate: Certificate | None
    converged: bool
    algorithm: str
    iterations: int
    trace: tuple[Step, ...]
    n: float
    names: tuple[str, ...]
    """The names of the value columns."""
    warnings: tuple[Notice, ...] = ()
    seconds: float = 0.0

    @property
    def n_components(self) -> int:
        return len(self.masses)

    @property
    def mixing(self) -> Mixing:
        return Mixing(self.atoms, self.masses)

    def to_dict(self) -> dict[str, Any]:
        """The fit as strict JSON, in the form that the service returns."""
        return {
            "atoms": self.atoms.tolist(),
            "masses": self.masses.tolist(),
            "n_components": self.n_components,
            "loglik": self.loglik,
            "model": self.model.to_dict(),
            "certificate": self.certificate and asdict(self.certificate),
            "converged": self.converged,
            "algorithm": self.algorithm,
            "iterations": self.iterations,
            "trace": [vars(step) for step in self.trace],
            "n": self.n,
            "names": list(self.names),
            "warnings": [asdict(warning) for warning in self.warnings],
            "seconds": self.seconds,
            "version": __version__,
        }
