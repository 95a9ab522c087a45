"""The objects inside a request: roles, supports, and what to compute beyond the fit."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from mixsieve_service.schemas.base import WHOLE, Strict, expecting, tagged

Names = Annotated[
    str | Annotated[list[str], Field(min_length=1)], expecting("a column's name, or a list of them")
]
Coordinates = Annotated[
    float | Annotated[list[float], Field(min_length=1)],
    expecting("a number, or a list with one for each dimension"),
]


class Columns(Strict):
    """Which column plays which role. Letter case and spaces around a name do not matter."""

    value: Names | None = Field(
        default=None, description="What is fitted. By default, every numeric column left."
    )
    weight: str | None = Field(default=None, description="Frequencies, at least 0")
    se: Names | None = Field(default=None, description="Standard errors, one per value column")
    correlation: Names | None = Field(
        default=None, description="Correlations of the errors: the upper triangle, by rows"
    )
    exposure: str | None = Field(default=None, description="What multiplies a count's rate")
    trials: str | None = Field(default=None, description="The number of trials behind a count")
    id: str | None = Field(default=None, description="Labels, copied to the rows table as text")
    group: str | None = Field(default=None, description="Each distinct text gets its own fit")


class ContinuousSupport(Strict):
    """Atoms may lie anywhere."""

    type: Literal["continuous"]


class DataSupport(Strict):
    """Atoms lie at the rows' own estimates, such as count / exposure."""

    type: Literal["data"]


class GridSupport(Strict):
    """Atoms lie on a regular grid, which includes `stop`."""

    type: Literal["grid"]
    start: Coordinates
    stop: Coordinates
    step: Coordinates


class PointsSupport(Strict):
    """Atoms lie at the given points."""

    type: Literal["points"]
    points: Annotated[
        Annotated[list[float], Field(min_length=1, fail_fast=True)]
        | Annotated[list[list[float]], Field(min_length=1, fail_fast=True)],
        expecting("a list of numbers, or of lists of numbers, and not empty"),
    ]


Support = Annotated[
    ContinuousSupport | DataSupport | GridSupport | PointsSupport,
    tagged(
        "type",
        {
            "continuous": ContinuousSupport,
            "data": DataSupport,
            "grid": GridSupport,
            "points": PointsSupport,
        },
    ),
]


class PosteriorColumns(Strict):
    """More columns for the rows table."""

    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        default=[], max_length=50, description="Levels of posterior quantiles"
    )
    thresholds: list[float] = Field(
        default=[], max_length=50, description="Gives the posterior probability of exceeding each"
    )


def _switch_or_columns(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict):
        return PosteriorColumns.model_validate(value)
    if not isinstance(value, bool | PosteriorColumns):
        raise ValueError("Input should be true, false, or an object with quantiles or thresholds")
    return handler(value)


Posterior = Annotated[bool | PosteriorColumns, WrapValidator(_switch_or_columns)]


class Bootstrap(Strict):
    """Refits on resampled rows, to show the uncertainty of the mixing distribution."""

    replicates: Annotated[int, Field(ge=2, le=10_000), WHOLE]
