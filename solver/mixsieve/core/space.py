"""Where the atoms of a model live."""

from dataclasses import dataclass

import numpy as np

from mixsieve.core.arrays import Floats, Mask
from mixsieve.errors import bad_option


@dataclass(frozen=True, eq=False)
class Space:
    """A box with one of the `names` for each coordinate. It need not look like the rows.

    `lower` and `upper` are (p,), or one number for all coordinates. If only finitely many atoms
    exist, they are the `points` (m, p).
    """

    names: tuple[str, ...]
    lower: Floats | float
    upper: Floats | float
    points: Floats | None = None

    @property
    def dimension(self) -> int:
        return len(self.names)

    @property
    def is_finite(self) -> bool:
        return self.points is not None

    @property
    def suffixes(self) -> list[str]:
        """What tells the coordinates apart in the names of output columns."""
        return [f"_{name}" for name in self.names] if self.dimension > 1 else [""]

    def ends(self, coordinate: int = 0) -> tuple[float, float]:
        low, high = (np.broadcast_to(end, self.dimension) for end in (self.lower, self.upper))
        return float(low[coordinate]), float(high[coordinate])

    def outside(self, atoms: Floats) -> Mask:
        """(m, p) which coordinates of these atoms no atom can have."""
        outside = (atoms < self.lower) | (atoms > self.upper)
        return outside if self.points is None else outside | ~np.isin(atoms, self.points)

    def check(self, atoms: Floats, field: str) -> None:
        """Refuse `atoms` (m, p) that lie outside, as a fault of the option `field`."""
        if atoms.shape[1] != self.dimension:
            detail = (
                f"{field} has {atoms.shape[1]} coordinate(s), and an atom {self.dimension}: "
                f"{', '.join(self.names):.200}. Make them agree."
            )
            raise bad_option(field, detail)
        for atom, coordinate in np.argwhere(self.outside(atoms))[:1]:
            low, high = self.ends(coordinate)
            detail = (
                f"{field} includes {atoms[atom, coordinate]:g}, which is no "
                f"{self.names[coordinate]} of this family. Keep between {low:g} and {high:g}."
            )
            raise bad_option(field, detail)
