"""The records within a clustering."""

from dataclasses import dataclass
from typing import Annotated, Any


@dataclass(frozen=True)
class Group:
    """A cluster: one component, and the rows that are likeliest to be its own."""

    mass: float
    center: tuple[float, ...]
    rows: Annotated[float, "The total weight of its rows"]
    stability: Annotated[float | None, "The mean Jaccard index over the bootstrap"] = None


@dataclass(frozen=True)
class Candidate:
    """A model that was tried, with its scores or the `reason` that it has none."""

    family: str
    structure: str | None
    components: int
    loglik: float | None = None
    parameters: int | None = None
    bic: float | None = None
    icl: float | None = None
    score: Annotated[float | None, "Under the criterion in use; lower is better"] = None
    reason: str | None = None


@dataclass(frozen=True)
class Alternative:
    """A model that scores about as well as the chosen one, and divides the rows differently."""

    family: str
    structure: str | None
    components: int
    excess: Annotated[float, "Its score less the chosen one's"]
    agreement: Annotated[float, "The adjusted Rand index between the two partitions"]

    @property
    def request(self) -> dict[str, Any]:
        """The fields to change in a request, in order to get it."""
        structures = {} if self.structure is None else {"structures": [self.structure]}
        model = {"model": {"family": self.family}} if self.structure else {}
        return {"components": self.components, **structures, **model}


@dataclass(frozen=True)
class SizeTest:
    """The parametric bootstrap's test of `components` against one more."""

    components: int
    statistic: Annotated[float, "Twice the gain in log-likelihood"]
    p_value: float
    replicates: Annotated[int | None, "No p-value is below 1 / (replicates + 1)"] = None
