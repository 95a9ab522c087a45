"""The range in which rows could be seen."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mixsieve.core.validation import LARGEST, number
from mixsieve.errors import bad_option


@dataclass(frozen=True, kw_only=True)
class Truncation:
    """Only rows in this range, ends included, could be seen."""

    lower: float | None = field(default=None, metadata={"description": "The least value."})
    upper: float | None = field(default=None, metadata={"description": "The greatest value."})

    def __post_init__(self) -> None:
        for name, end in self.to_dict().items():
            number(f"model.truncation.{name}", end, -LARGEST, LARGEST)
        if not self.to_dict():
            raise bad_option("model.truncation", "Give the truncation's lower or upper end.")
        if self.ends[0] >= self.ends[1]:
            raise bad_option("model.truncation", "The truncation's lower must be below its upper.")

    @property
    def ends(self) -> tuple[float, float]:
        return (
            -np.inf if self.lower is None else float(self.lower),
            np.inf if self.upper is None else float(self.upper),
        )

    def to_dict(self) -> dict[str, Any]:
        return {name: end for name, end in vars(self).items() if end is not None}


def as_truncation(given: object) -> Truncation | None:
    if given is None or isinstance(given, Truncation):
        return given
    if not isinstance(given, Mapping) or given.keys() - {"lower", "upper"}:
        raise bad_option("model.truncation", 'Give an object such as {"lower": 1, "upper": 9}.')
    return Truncation(**given)
