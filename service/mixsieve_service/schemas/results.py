"""What a job gives back."""

from collections.abc import Callable, Collection
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from functools import cache
from inspect import getdoc
from typing import Any, get_type_hints

from pydantic import ConfigDict, Field, PrivateAttr, create_model

from mixsieve.core.arrays import Floats
from mixsieve.core.frames import as_frame
from mixsieve.errors import Notice, bad_option
from mixsieve.families import Family
from mixsieve.results.clustering import Clustering
from mixsieve.results.fit import Fit
from mixsieve.results.json_form import to_json
from mixsieve_service.common.problems import Problem
from mixsieve_service.schemas.derived import Derived, json_type, with_fields

_RENAMED = {"Bootstrap": "BootstrapResult", "Step": "TraceStep", "Group": "ClusterSummary"}


class Open(Derived):
    """Keeps fields that it does not know, so that an older client loses nothing."""

    model_config = ConfigDict(extra="allow")

    def to_dict(self) -> dict[str, Any]:
        """The JSON object as the service sent it."""
        return self.model_dump(mode="json", exclude_unset=True)


class ResultWarning(Open):
    code: str = Field(description="For programs; stable")
    message: str


def fields_of(record: type, always: Collection[str] = ()) -> dict[str, Any]:
    """A library dataclass as JSON has it.

    A field with a default may be absent, as from a result that an earlier release stored, unless
    every release has `always` sent it.
    """
    hints = get_type_hints(record, include_extras=True)
    found = {}
    for own in fields(record):
        notes = getattr(hints[own.name], "__metadata__", ())
        description = next((note for note in notes if isinstance(note, str)), None)
        default = ... if own.default is MISSING or own.name in always else to_json(own.default)
        annotation = json_type(hints[own.name], _mirror)
        found[own.name] = annotation, Field(default, description=description)
    return found


@cache
def _mirror(record: Any) -> Any:
    """The schema of a nested record, which also becomes a name of this module."""
    known = {Floats: list[float], Family: dict[str, Any], Notice: ResultWarning}
    if record in known or not (isinstance(record, type) and is_dataclass(record)):
        return known.get(record, record)
    name = _RENAMED.get(record.__name__, record.__name__)
    schema = create_model(
        name, __base__=Open, __doc__=getdoc(record), __module__=__name__, **fields_of(record)
    )
    globals().setdefault(name, schema)
    return schema


@dataclass(frozen=True)
class RowsLink:
    """How a client's result gets its rows. It is no part of the result's value, nor of a copy."""

    fetch: Callable[[], Any] | None = field(default=None, compare=False)
    index: Any = field(default=None, compare=False)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return RowsLink, ()  # The API key must not be saved along with a result.


class BaseResult(Open):
    columns: dict[str, str | list[str]] = Field(default={}, description="The roles that were used")
    warnings: list[ResultWarning]
    seconds: float
    version: str
    _job_id: str | None = PrivateAttr(default=None)
    _rows: RowsLink = PrivateAttr(default_factory=RowsLink)

    @property
    def job_id(self) -> str | None:
        """The job that gave this result, by which its rows and plots are fetched."""
        return self._job_id

    def to_frame(self, index: Any = None) -> Any:
        """The rows table as a pandas frame, by default with the index of the data sent."""
        if self._rows.fetch is None:
            raise bad_option("job", "This result has no client. Get it by `client.result(job)`.")
        columns = {
            own.name: (own.fill_null(-1) if own.dtype.is_integer() else own).to_numpy()
            for own in self._rows.fetch()
        }
        return as_frame(columns, self._rows.index if index is None else index)


@with_fields(fields_of(Fit, always=("trace", "clusters")))
class FitResult(BaseResult):
    """A mixing distribution, with the evidence that it is the best one."""

    n_components: int


class PathLevel(FitResult):
    delta: float
    parents: list[int] | None = Field(description="Each atom's atom in the level before")


@with_fields({"selection": fields_of(Fit)["selection"]})
class PathResult(BaseResult):
    """Fits from the largest `delta` down, which form a mixture tree."""

    levels: list[PathLevel]
    selected: int = Field(description="The level that cross-validation picks")
    n: float

    @property
    def best(self) -> PathLevel:
        return self.levels[self.selected]


@with_fields(fields_of(Clustering, always=("clusters", "comparison")))
class ClusterResult(BaseResult):
    """The chosen finite mixture, each of whose components is a cluster."""

    n_components: int


class PredictResult(BaseResult):
    """New rows scored under an earlier fit. The rest is in the rows table."""

    loglik: float | None
    n: float


class GroupResult(Open):
    group: str
    result: FitResult | PathResult | ClusterResult | PredictResult | None = Field(
        union_mode="left_to_right"
    )
    error: Problem | None


class GroupedResult(BaseResult):
    """One outcome for each group, in order of first appearance."""

    groups: list[GroupResult]


Result = FitResult | PathResult | ClusterResult | GroupedResult | PredictResult
