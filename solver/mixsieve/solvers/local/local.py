"""What the ways of climbing to a local maximum have in common."""

from typing import NamedTuple, Protocol

from mixsieve.core.mixing import Mixing
from mixsieve.families import Family


class Local(NamedTuple):
    """A mixture and its `objective`: the log-likelihood plus the family's penalty, if any."""

    model: Family
    mixing: Mixing
    objective: float
    converged: bool = False

    @property
    def size(self) -> int:
        return len(self.mixing.masses)


class Climber(Protocol):
    def climb(self, model: Family, mixing: Mixing, steps: int | None = None) -> Local:
        """Go uphill for about `steps` steps, or by default to the top."""
