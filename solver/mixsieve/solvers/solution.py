"""What a solver gives back."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from mixsieve.core.mixing import Mixing
from mixsieve.errors import Notice

Scope: TypeAlias = Literal["support", "global", "search", "conditional"]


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
    rounding: float = 0.0
    """How far rounding may have moved the gradient function. A proved `gap` includes it."""

    @property
    def size(self) -> int:
        return len(self.mixing.masses)

    def meets(self, tolerance: float) -> bool:
        return bool(max(self.gap, self.rounding) <= tolerance) and not self.cut_short

    def allowing_for(self, rounding: float) -> "Solution":
        """A proof that rounding has swamped is only a search."""
        if self.scope == "search" or math.isinf(rounding):
            return replace(self, scope="search", rounding=rounding)
        return replace(self, gap=self.gap + rounding, rounding=rounding)
