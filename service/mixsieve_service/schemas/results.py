"""What a job gives back."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

from mixsieve_service.common.problems import Problem


class Open(BaseModel):
    """Keeps fields that it does not know, so that an older client loses nothing."""

    model_config = ConfigDict(extra="allow")

    def to_dict(self) -> dict[str, Any]:
        """The JSON object as the service sent it."""
        return self.model_dump(mode="json", exclude_unset=True)


class ResultWarning(Open):
    code: str = Field(description="For programs; stable")
    message: str


class Certificate(Open):
    gap: float = Field(description="Bounds the log-likelihood still to be gained within `scope`")
    scope: Literal["support", "global", "search"] = Field(
        description="`support`: proved on the given points. `global`: proved everywhere. "
        "`search`: the largest value found, which proves nothing."
    )


class Cluster(Open):
    mass: float
    center: list[float]
    atoms: list[int] = Field(description="Indices into the fit's `atoms`")


class Score(Open):
    covariance: str
    delta: float
    loglik: float | None = Field(description="Mean held-out log-likelihood per observation")
    se: float | None
    se_difference: float | None = Field(description="Of the difference from the chosen kernel")


class Selection(Open):
    """The kernel that cross-validation chose, among those on the `curve`."""

    covariance: str
    delta: float
    curve: list[Score]
    folds: int
    n: float
    subsampled: bool


class ComponentCount(Open):
    n_components: int
    share: float = Field(description="Of the replicates")


class Homogeneity(Open):
    """The test of one component, at `atom`, against any mixture."""

    statistic: float | None = Field(description="Twice the log of the likelihood ratio")
    p_value: float
    atom: list[float]


class Band(Open):
    """Pointwise bounds on one coordinate's mixing CDF."""

    points: list[float]
    lower: list[float]
    upper: list[float]


class BootstrapResult(Open):
    replicates: int
    components: list[ComponentCount]
    homogeneity: Homogeneity | None
    level: float = Field(description="Of the bands in `cdf`")
    cdf: list[Band]
    atoms: list[list[float]] = Field(description="With `masses`, the prior of the intervals")
    masses: list[float]


class TraceStep(Open):
    iteration: int
    loglik: float | None
    gap: float | None
    gamma: float | None = Field(default=None, description="The penalized dual's penalty")


class BaseResult(Open):
    columns: dict[str, str | list[str]] = Field(default={}, description="The roles that were used")
    warnings: list[ResultWarning]
    seconds: float
    version: str
    _job_id: str | None = PrivateAttr(default=None)

    @property
    def job_id(self) -> str | None:
        """The job that gave this result, by which its rows and plots are fetched."""
        return self._job_id


class FitResult(BaseResult):
    """A mixing distribution, with the evidence that it is the best one."""

    atoms: list[list[float]] = Field(description="Sorted; k × p, also when p is 1")
    masses: list[float] = Field(description="Positive, summing to 1")
    n_components: int
    loglik: float = Field(description="Of exactly these atoms and masses, constants included")
    model: dict[str, Any] = Field(description="Fully resolved, and valid in a new request")
    certificate: Certificate | None = Field(description="Null after `refine` or `components`")
    converged: bool
    algorithm: str
    iterations: int
    trace: list[TraceStep]
    clusters: list[Cluster] = Field(description="Atoms joined by the modes of the fitted density")
    selection: Selection | None = Field(default=None, description="Null if nothing was chosen")
    bootstrap: BootstrapResult | None = None
    n: float = Field(description="The sum of the weights")
    names: list[str] = Field(description="The value columns")


class PathLevel(FitResult):
    delta: float
    parents: list[int] | None = Field(description="Each atom's atom in the level before")


class PathResult(BaseResult):
    """Fits from the largest `delta` down, which form a mixture tree."""

    levels: list[PathLevel]
    selected: int = Field(description="The level that cross-validation picks")
    selection: Selection | None = None
    n: float

    @property
    def best(self) -> PathLevel:
        return self.levels[self.selected]


class PredictResult(BaseResult):
    """New rows scored under an earlier fit. The rest is in the rows table."""

    loglik: float | None
    n: float


class GroupResult(Open):
    group: str
    result: FitResult | PathResult | PredictResult | None = Field(union_mode="left_to_right")
    error: Problem | None


class GroupedResult(BaseResult):
    """One outcome for each group, in order of first appearance."""

    groups: list[GroupResult]


Result = FitResult | PathResult | GroupedResult | PredictResult
