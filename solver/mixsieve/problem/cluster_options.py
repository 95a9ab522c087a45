"""The options of model building, declared as in `option_table`."""

# ruff: noqa: RUF009 (`option_field` makes a dataclass field)

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from mixsieve.core.budget import Budget, Progress
from mixsieve.problem.option_table import OPTIONS, declared, option_field
from mixsieve.problem.options import check_options, keywords_of

Structure: TypeAlias = Literal[
    "E", "V",
    "EII", "VII", "EEI", "VEI", "EVI", "VVI",
    "EEE", "VEE", "EVE", "VVE", "EEV", "VEV", "EVV", "VVV",
    "EEF", "VVF",
]  # fmt: skip
Criterion: TypeAlias = Literal["consensus", "icl", "bic"]
Holes: TypeAlias = Literal["refuse", "drop", "keep"]


@dataclass(frozen=True, kw_only=True)
class ClusterTable:
    components: int | Sequence[int] | None = option_field(
        None, "The numbers of components to compare; by default from 1 until more cannot help"
    )
    structures: Sequence[Structure] | None = option_field(
        None, "The covariance structures to compare; by default all that the data can support"
    )
    criterion: Criterion = option_field("consensus", "The rule that chooses the model")
    regularize: bool = option_field(True, "If false, plain maximum likelihood")
    missing: Holes = option_field("refuse", "With `keep`, a row counts through the cells it has")
    bootstrap: int | None = option_field(
        None,
        "Replicates for the tests of k against k + 1, and for each cluster's stability",
        low=2,
        high=10_000,
        field="bootstrap.replicates",
    )
    time_limit: float | None = option_field(None, OPTIONS["time_limit"].description)
    seed: int = option_field(0, "For samples, some of the starts, and the bootstrap", low=0)


CLUSTER_OPTIONS = declared(ClusterTable)


@dataclass(frozen=True, kw_only=True)
class ClusterOptions(ClusterTable):
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        check_options(self, CLUSTER_OPTIONS)
        if self.structures is not None:
            object.__setattr__(self, "structures", np.ravel(self.structures).tolist())

    @property
    def sizes(self) -> list[int] | None:
        """The numbers of components that were asked for, rising."""
        return None if self.components is None else sorted(np.ravel(self.components).tolist())

    def budget(self) -> Budget:
        """A fresh budget; its clock starts now."""
        return Budget(time_limit=self.time_limit or math.inf, progress=self.progress)


def cluster_keywords() -> dict[str, tuple[Any, str]]:
    """The default and description of each option."""
    own = {name: (option.default, option.description) for name, option in CLUSTER_OPTIONS.items()}
    return own | {name: keywords_of("fit")[name] for name in ("threads", "progress")}
