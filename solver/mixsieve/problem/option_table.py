"""The kinds of job and their options. The keywords, the request, the flags and the form follow.

`mixsieve --help` reads this, so it imports nothing heavy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin

Kind: TypeAlias = Literal["fit", "path", "predict"]
# Each kind's title and description.
KINDS: dict[Kind, tuple[str, str]] = {
    "fit": ("One fit", "The best mixing distribution, with its certificate."),
    "path": ("Mixture tree", "A fit at each kernel width δ, to see the components split."),
    "predict": ("Prediction", "New rows, scored under an earlier fit."),
}
FITTING: tuple[Kind, ...] = ("fit", "path")

Algorithm: TypeAlias = Literal["auto", "newton", "penalized_dual", "em"]
Missing: TypeAlias = Literal["refuse", "drop"]

DEFAULT_TOLERANCE = 0.005
MAX_LIST_LENGTH = 200


@dataclass(frozen=True)
class Option:
    """What a type cannot say of an option. Numbers are positive, unless `low` says otherwise."""

    description: str
    kinds: tuple[Kind, ...] = FITTING
    low: float | None = None
    high: float | None = None
    # The dotted path in a request, which is the option's name unless given.
    field: str = ""
    # These two are filled in from the table.
    annotation: Any = None
    default: Any = None

    @property
    def is_list(self) -> bool:
        return any(get_origin(part) is Sequence for part in _parts(self.annotation))

    @property
    def takes_one(self) -> bool:
        """Whether a lone number will do, as in `int | Sequence[int]`."""
        return not self.is_list or self.item in get_args(self.annotation)

    @property
    def item(self) -> type:
        """The type of the value, or of a list's items."""
        plain = (part for part in _parts(self.annotation) if part in (float, int, bool))
        return next(plain, str)

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(part for part in _parts(self.annotation) if isinstance(part, str))


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


@dataclass(frozen=True, kw_only=True)
class OptionTable:
    """An option is a number, a whole number, a switch or a choice of words, or a list of such."""

    algorithm: Annotated[
        Algorithm, Option("The solver for the masses; `auto` takes the fastest")
    ] = "auto"
    tolerance: Annotated[
        float, Option("Stop when at most this much log-likelihood is left to gain", low=1e-12)
    ] = DEFAULT_TOLERANCE
    proof_budget: Annotated[
        Annotated[float, int] | None,  # JSON has it as a whole number.
        Option("Kernel evaluations for a proof in more than one dimension", low=0),
    ] = None
    max_iterations: Annotated[
        int | None, Option("After this many steps, return the best fit so far")
    ] = None
    time_limit: Annotated[
        float | None, Option("After this many seconds, return the best fit so far")
    ] = None
    refine: Annotated[
        Literal["none", "atoms", "atoms_and_covariance"],
        Option("Go on to a local optimum in the atoms, and perhaps the covariance", ("fit",)),
    ] = "none"
    components: Annotated[
        int | None, Option("Reduce the nonparametric fit to this many components", ("fit",))
    ] = None
    missing: Annotated[
        Missing, Option("What becomes of rows with a missing cell", tuple(KINDS))
    ] = "refuse"
    bootstrap: Annotated[
        int | None,
        Option(
            "Refits on resampled rows, for bands and wider intervals",
            ("fit",),
            low=2,
            high=10_000,
            field="bootstrap.replicates",
        ),
    ] = None
    seed: Annotated[int, Option("For folds and resampling", low=0)] = 0
    deltas: Annotated[
        Sequence[float] | None,
        Option("The multiples of the covariance to fit; by default about 20", ("path",)),
    ] = None


def _declared() -> Iterator[tuple[str, Option]]:
    for own in fields(OptionTable):
        annotation, option = get_args(own.type)
        path = option.field or own.name
        yield own.name, replace(option, field=path, annotation=annotation, default=own.default)


OPTIONS = dict(_declared())
