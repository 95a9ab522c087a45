"""A mixture tree: fits from a wide kernel to a narrow one, each atom linked to the level before."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from mixsieve.errors import InputError, Notice
from mixsieve.families.location import LocationFamily
from mixsieve.results.fit import Fit
from mixsieve.results.json_form import from_json, malformed, to_json
from mixsieve.results.selection import Selection
from mixsieve.version import __version__


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Path:
    """`levels` by falling δ, of which cross-validation picks the one at `selected`."""

    levels: tuple[Fit, ...]
    parents: tuple[tuple[int, ...] | None, ...]
    """For each level but the first, each atom's index in the level before."""
    selected: int
    selection: Selection | None = None
    warnings: tuple[Notice, ...] = ()
    seconds: float = 0.0

    def __repr__(self) -> str:
        lines = [
            f"Path of {len(self.levels)} levels",
            "       delta  atoms  clusters        loglik",
        ]
        for index, (delta, level) in enumerate(zip(self.deltas, self.levels, strict=True)):
            counts = f"{level.n_components:7d}{len(level.clusters):10d}"
            mark = "  selected" if index == self.selected else ""
            lines.append(f"{delta:12.4g}{counts}{level.loglik:14.3f}{mark}")
        return "\n".join(lines + [f"warning: {warning.message}" for warning in self.warnings])

    @property
    def best(self) -> Fit:
        return self.levels[self.selected]

    @property
    def deltas(self) -> tuple[float, ...]:
        return tuple(float(level.model.to_dict()["delta"]) for level in self.levels)

    def to_dict(self) -> dict[str, Any]:
        """The path as strict JSON, in the form that the service returns."""
        levels = [
            {"delta": delta, "parents": to_json(parents)} | level.to_dict()
            for level, delta, parents in zip(self.levels, self.deltas, self.parents, strict=True)
        ]
        return {
            "levels": levels,
            "selected": self.selected,
            "selection": to_json(self.selection),
            "n": self.best.n,
            "warnings": to_json(self.warnings),
            "seconds": self.seconds,
            "version": __version__,
        }

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        """The path that `to_dict` or the service gave. Unknown keys are ignored.

        Raises:
            InputError: a part is missing or malformed; its field starts with `fit`.
        """
        outline = from_json(_Outline, saved, "fit")
        if not 0 <= outline.selected < len(outline.levels):
            raise malformed("fit.selected", "is not the index of a level")
        levels = tuple(_read_level(level, index) for index, level in enumerate(saved["levels"]))
        parents = tuple(level.parents for level in outline.levels)
        for index, own in enumerate(parents[1:], 1):
            known = range(levels[index - 1].n_components)
            if own is None or len(own) != levels[index].n_components or set(own) - set(known):
                complaint = "does not link each atom to one of the level before"
                raise malformed(f"fit.levels.{index}.parents", complaint)
        return cls(
            levels=levels,
            parents=(None, *parents[1:]),
            selected=outline.selected,
            selection=outline.selection,
            warnings=outline.warnings,
            seconds=outline.seconds,
        )


@dataclass(frozen=True)
class _Links:
    parents: tuple[int, ...] | None = None


@dataclass(frozen=True)
class _Outline:
    """A saved path without its fits."""

    levels: tuple[_Links, ...]
    selected: int
    selection: Selection | None = None
    warnings: tuple[Notice, ...] = ()
    seconds: float = 0.0


def _read_level(saved: Mapping[str, Any], index: int) -> Fit:
    place = f"fit.levels.{index}"
    try:
        level = Fit.from_dict(saved)
    except InputError as error:
        faults = [
            replace(fault, field=(fault.field or "fit").replace("fit", place, 1))
            for fault in error.faults
        ]
        raise InputError(error.code, f"In {place}: {error.detail}", faults) from None
    if not isinstance(level.model, LocationFamily) or level.model.delta is None:
        raise malformed(f"{place}.model", "has no delta")
    return level
