"""The kinds of job and their options. The keywords, the request, the flags and the form follow.

`mixsieve --help` reads this, so it imports nothing heavy.
"""

# ruff: noqa: RUF009 (`option_field` makes a dataclass field)
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin

Kind: TypeAlias = Literal["fit", "path", "predict", "cluster"]
# Each kind's title and description.
KINDS: dict[Kind, tuple[str, str]] = {
    "fit": ("One fit", "The best mixing distribution, with its certificate."),
    "path": ("Mixture tree", "A fit at each kernel width δ, to see the components split."),
    "predict": ("Prediction", "New rows, scored under an earlier fit."),
    "cluster": ("Find groups", "Mixtures of many sizes and shapes, of which the best is chosen."),
}
NONPARAMETRIC: tuple[Kind, ...] = ("fit", "path")
FITTING: tuple[Kind, ...] = (*NONPARAMETRIC, "cluster")

Algorithm: TypeAlias = Literal["auto", "newton", "penalized_dual", "em"]
Refinement: TypeAlias = Literal["none", "atoms", "atoms_and_covariance"]
Prior: TypeAlias = Literal["calibrated", "fitted"]
Missing: TypeAlias = Literal["refuse", "drop"]
Structure: TypeAlias = Literal[
    "E", "V",
    "EII", "VII", "EEI", "VEI", "EVI", "VVI",
    "EEE", "VEE", "EVE", "VVE", "EEV", "VEV", "EVV", "VVV",
    "EEF", "VVF", "EEP", "VVP",
]  # fmt: skip
Criterion: TypeAlias = Literal["consensus", "icl", "bic"]
Holes: TypeAlias = Literal["refuse", "drop", "keep"]
Transform: TypeAlias = Literal["log", "log2", "log10", "asinh"]

DEFAULT_TOLERANCE = 0.005
MAX_LIST_LENGTH = 200


@dataclass(frozen=True)
class Option:
    """Numbers are positive unless `low` says otherwise. `annotation` comes from the table."""

    default: Any
    description: str
    kinds: tuple[Kind, ...] = FITTING
    low: float | None = None
    high: float | None = None
    # The dotted path in a request, which is the option's name unless given.
    field: str = ""
    annotation: Any = None

    @cached_property
    def is_list(self) -> bool:
        return any(get_origin(part) is Sequence for part in _parts(self.annotation))

    @cached_property
    def item(self) -> type:
        """The type of the value, or of a list's items."""
        plain = (part for part in _parts(self.annotation) if part in (float, int, bool))
        return next(plain, str)

    @cached_property
    def choices(self) -> tuple[str, ...]:
        return tuple(part for part in _parts(self.annotation) if isinstance(part, str))


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def option_field(default: Any, description: str, *kinds: Kind, **more: Any) -> Any:
    option = Option(default, description, kinds or FITTING, **more)
    return field(default=default, metadata={Option: option})


@dataclass(frozen=True, kw_only=True)
class OptionTable:
    """An option is a number, a whole number, a switch or a choice of words, or a list of such."""

    algorithm: Algorithm = option_field(
        "auto", "The solver for the masses; `auto` takes the fastest", *NONPARAMETRIC
    )
    tolerance: float = option_field(
        DEFAULT_TOLERANCE, "Stop at this gap in log-likelihood", *NONPARAMETRIC, low=1e-12
    )
    # JSON has it as a whole number.
    proof_budget: Annotated[float, int] | None = option_field(
        None, "Kernel evaluations for a proof in more than one dimension", *NONPARAMETRIC, low=0
    )
    max_iterations: int | None = option_field(
        None, "After this many steps, return the best fit so far", *NONPARAMETRIC
    )
    time_limit: float | None = option_field(
        None, "After this many seconds, return the best fit so far"
    )
    refine: Refinement = option_field("none", "Go on to a local optimum in these", "fit")
    components: int | Sequence[int] | None = option_field(
        None, "The number of components, or for `cluster` several to compare", "fit", "cluster"
    )
    missing: Holes = option_field(
        "refuse", "What becomes of rows with a missing cell; only `cluster` can `keep` them", *KINDS
    )
    bootstrap: int | None = option_field(
        None,
        "Refits on resampled rows",
        "fit",
        "cluster",
        low=2,
        high=10_000,
        field="bootstrap.replicates",
    )
    seed: int = option_field(0, "For folds and resampling", low=0)
    deltas: Sequence[float] | None = option_field(
        None, "The multiples of the covariance to fit", "path"
    )
    structures: Sequence[Structure] | None = option_field(
        None, "The covariance structures to compare; by default all that fit", "cluster"
    )
    criterion: Criterion = option_field("consensus", "The rule that chooses the model", "cluster")
    regularize: bool = option_field(True, "If false, plain maximum likelihood", "cluster")
    transform: Transform | None = option_field(None, "Applied to the values of a normal or t model")


OPTIONS: dict[str, Option] = {
    own.name: replace(option, annotation=own.type, field=option.field or own.name)
    for own in fields(OptionTable)
    for option in own.metadata.values()
}
