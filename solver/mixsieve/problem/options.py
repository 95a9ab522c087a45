"""How a fit is to be computed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from mixsieve.core.budget import Budget, Progress
from mixsieve.core.validation import finite_array, number, one_of, whole_number
from mixsieve.errors import bad_option
from mixsieve.problem.supports import Continuous, Support

Algorithm: TypeAlias = Literal["auto", "newton", "penalized_dual", "em"]
Refinement: TypeAlias = Literal["none", "atoms", "atoms_and_covariance"]
Missing: TypeAlias = Literal["refuse", "drop"]

DEFAULT_TOLERANCE = 0.005
DEFAULT_MAX_ITERATIONS = 1_000_000
MAX_LEVELS = 200
MAX_REPLICATES = 10_000


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `fit` and `path`, checked one by one. `fit` describes them."""

    support: Support = field(default_factory=Continuous)
    algorithm: Algorithm = "auto"
    tolerance: float = DEFAULT_TOLERANCE
    proof_budget: float | None = None
    max_iterations: int | None = None
    time_limit: float | None = None
    refine: Refinement = "none"
    components: int | None = None
    missing: Missing = "refuse"
    bootstrap: int | None = None
    seed: int = 0
    deltas: Sequence[float] | None = None
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.support, Support):
            raise bad_option("support", "Give Continuous(), DataSupport(), a Grid or Points.")
        one_of("algorithm", self.algorithm, get_args(Algorithm))
        one_of("refine", self.refine, get_args(Refinement))
        one_of("missing", self.missing, get_args(Missing))
        number("tolerance", self.tolerance, 1e-12)
        whole_number("seed", self.seed, 0)
        if self.proof_budget is not None:
            number("proof_budget", self.proof_budget, 0)
        if self.time_limit is not None:
            number("time_limit", self.time_limit)
        for name in ("max_iterations", "components", "threads"):
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), 1)
        if self.bootstrap is not None:
            whole_number("bootstrap.replicates", self.bootstrap, 2, MAX_REPLICATES)
        if self.deltas is not None:
            deltas = finite_array("deltas", self.deltas, 1).ravel().tolist()
            if len(deltas) > MAX_LEVELS or len(set(deltas)) < len(deltas):
                raise bad_option("deltas", f"Give at most {MAX_LEVELS} deltas, each once.")
            for index, delta in enumerate(deltas):
                number(f"deltas.{index}", delta)

    def budget(self) -> Budget:
        """A fresh budget; its clock starts now."""
        steps = self.max_iterations or DEFAULT_MAX_ITERATIONS
        return Budget(steps, self.time_limit or math.inf, self.progress)
