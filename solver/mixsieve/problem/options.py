"""How a fit is to be computed: the table's options, checked, and those that hold objects."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixsieve.core.budget import Budget, Progress
from mixsieve.core.mixing import Mixing
from mixsieve.core.validation import LARGEST, SMALLEST, finite_array, number, one_of, whole_number
from mixsieve.errors import bad_option
from mixsieve.problem.option_table import (
    MAX_LIST_LENGTH,
    NONPARAMETRIC,
    OPTIONS,
    Kind,
    Option,
    OptionTable,
)
from mixsieve.problem.start import read_start
from mixsieve.problem.supports import Continuous, Support

DEFAULT_MAX_ITERATIONS = 1_000_000
_ANYWHERE = Continuous()


@dataclass(frozen=True, kw_only=True)
class Options(OptionTable):
    support: Support = _ANYWHERE
    posterior: bool = True
    start: Any = None
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.support, Support):
            raise bad_option("support", "Give Continuous(), DataSupport(), a Grid or Points.")
        if not isinstance(self.posterior, bool):
            raise bad_option("posterior", "Give True or False. Quantiles are asked of `predict`.")
        if self.threads is not None:
            whole_number("threads", self.threads, 1)
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not option.default:
                check = _check_list if option.is_list else check_item
                check(option, option.field, value)
        if self.structures is not None:
            object.__setattr__(self, "structures", np.ravel(self.structures).tolist())

    @property
    def sizes(self) -> list[int] | None:
        """The numbers of components that were asked for, rising."""
        return None if self.components is None else sorted(np.ravel(self.components).tolist())

    @property
    def warm_start(self) -> Mixing | None:
        return None if self.start is None else read_start(self.start)

    def budget(self) -> Budget:
        """A fresh budget; its clock starts now."""
        steps = self.max_iterations or DEFAULT_MAX_ITERATIONS
        return Budget(steps, self.time_limit or math.inf, self.progress)


def keywords_of(kind: Kind) -> dict[str, tuple[Any, str]]:
    """The default and description of each option that this kind takes."""
    nonparametric = {
        "support": (_ANYWHERE, "Where atoms may lie"),
        "posterior": (True, "False saves the calibration that the intervals of `predict` need"),
    }
    start = {"start": (None, "A fit, or a dict of `atoms` and `masses`, to begin from")}
    return {
        **(nonparametric if kind in NONPARAMETRIC else {}),
        **(start if kind == "fit" else {}),
        **{n: (own.default, own.description) for n, own in OPTIONS.items() if kind in own.kinds},
        "threads": (None, "By default every core. It never changes the result."),
        "progress": (None, "Called about ten times a second. It may raise to cancel the fit."),
    }


def bounds(option: Option) -> tuple[Any, Any]:
    low, high = (SMALLEST, LARGEST) if option.item is float else (1, math.inf)
    return (low if option.low is None else option.low), (option.high or high)


def check_item(option: Option, field: str, value: Any) -> Any:
    if option.item is float:
        number(field, value, *bounds(option))
    elif option.item is int:
        whole_number(field, value, *bounds(option))
    elif option.choices:
        one_of(field, value, option.choices)
    elif not isinstance(value, option.item):
        raise bad_option(field, f"{field} is {value!r:.40}; give a {option.item.__name__}.")
    return value


def _check_list(option: Option, field: str, value: Any) -> None:
    array = finite_array(field, value, 1) if option.item is float else np.array(value, object)
    items = array.ravel().tolist()
    for index, item in enumerate(items):
        check_item(option, f"{field}.{index}" if array.ndim else field, item)
    if not 1 <= len(items) <= MAX_LIST_LENGTH or len(set(items)) < len(items):
        raise bad_option(field, f"Give from 1 to {MAX_LIST_LENGTH} {field}, each once.")
