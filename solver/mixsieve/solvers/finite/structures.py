"""The covariance structures: their names, and what each leaves free.

As in mclust, three letters say whether volume, shape and orientation are Equal across components,
Varying, or the Identity. For wide data, F is a few Factors plus noise in each column, and P is the
same within one Principal subspace that also holds the centres.
"""

from typing import NamedTuple, get_args

from mixsieve.problem.option_table import Structure

IDENTITY, EQUAL, VARYING = range(3)
_LETTERS = {"I": IDENTITY, "E": EQUAL, "V": VARYING}

STRUCTURES: tuple[str, ...] = get_args(Structure)
ON_A_LINE = tuple(name for name in STRUCTURES if len(name) == 1)
DIAGONAL = tuple(name for name in STRUCTURES if name[2:] == "I")
FULL = tuple(name for name in STRUCTURES if name[2:] in ("E", "V"))
FACTORED = tuple(name for name in STRUCTURES if name[2:] == "F")
PROJECTED = tuple(name for name in STRUCTURES if name[2:] == "P")
LOW_RANK = (*FACTORED, *PROJECTED)

# Past this many columns, full covariances compete only on request, and factors do.
WIDE = 40
# An estimated df stays in this range: from Cauchy's tails to ones that are normal to any eye.
MIN_DF, MAX_DF = 1.0, 200.0
FIRST_DF = 12.0
# A component of about this many rows or fewer is not trusted to be narrower than the others.
HANDFUL = 10.0


class Constraints(NamedTuple):
    """For the low-rank structures, those of the noise."""

    volume: int
    shape: int
    orientation: int

    @classmethod
    def of(cls, structure: str) -> "Constraints":
        letters = (structure[:2] if structure in LOW_RANK else structure).ljust(3, "I")
        return cls(*(_LETTERS[letter] for letter in letters))

    def parameters(self, k: int, p: int) -> int:
        """Of k covariances in p dimensions."""
        copies = {IDENTITY: 0, EQUAL: 1, VARYING: k}
        angles = p * (p - 1) // 2
        return (
            copies[self.volume] + copies[self.shape] * (p - 1) + copies[self.orientation] * angles
        )
