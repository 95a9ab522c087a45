"""What a solver gives back."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from mixsieve.core.mixing import Mixing
from mixsieve.errors import Notice

Scope: TypeAlias = Literal["support", "global", "search"]


@dataclass(frozen=True)
class Solution:
    """A solver's answer. `objective` is the log-likelihood plus the family's penalty, if any."""

    mixing: Mixing
    objective: float
    gap: float
    scope: Scope
    algorithm: str
    warnings: tuple[Notice, ...] = ()
    cut_short: bool = False
    """The budget ran out before the search that the gap rests on was complete."""

    @property
    def size(self) -> int:
        return len(self.mixing.masses)
