"""A finite mixture that was chosen among many, and what can be asked of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats, Indices, Mask
from mixsieve.core.blocks import row_blocks
from mixsieve.core.budget import Progress
from mixsieve.core.validation import one_of, whole_number
from mixsieve.data.rows import Data, as_data
from mixsieve.data.transforms import restored, transformed
from mixsieve.data.units import grouping, unit_blocks
from mixsieve.errors import Notice, bad_option
from mixsieve.families.parametric import WRAPPING_ROLES, Parametric
from mixsieve.posterior import Prediction
from mixsieve.posterior.evaluation import Sample
from mixsieve.posterior.prediction import check_names, tabulate
from mixsieve.problem.option_table import Criterion, Holes
from mixsieve.results import text
from mixsieve.results.clustering_parts import Alternative, Candidate, Group, SizeTest
from mixsieve.results.clustering_rows import ClusterScorer, as_mixture
from mixsieve.results.json_form import from_json, malformed, to_json
from mixsieve.solvers.finite.driver import Description
from mixsieve.solvers.finite.model import ComponentModel, FiniteMixture, contiguous
from mixsieve.solvers.finite.registry import driver_of
from mixsieve.solvers.finite.wrapped_rows import SavedComponents
from mixsieve.version import __version__


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Clustering(Description):
    """The chosen mixture, each of whose components is a cluster, with the case for choosing it."""

    loglik: Annotated[float, "Of exactly these numbers, without any penalty"]
    parameters: Annotated[int, "The count of free parameters"]
    bic: Annotated[float, "−2 loglik + parameters × log n; lower is better"]
    icl: Annotated[float, "BIC − 2 Σ log(each row's largest membership)"]
    criterion: Criterion = "consensus"
    converged: bool
    clusters: tuple[Group, ...] = ()
    modes: Annotated[
        tuple[tuple[int, ...], ...] | None, "The components that no significant dip separates"
    ] = None
    comparison: Annotated[tuple[Candidate, ...], "Every model tried"] = ()
    alternative: Annotated[Alternative | None, "Another partition that scores as well"] = None
    tests: Annotated[tuple[SizeTest, ...] | None, "Null without `bootstrap`"] = None
    ceiling: Annotated[float | None, "For a fixed kernel, a proved bound on any loglik"] = None
    complete: Annotated[bool | None, "Whether the ceiling rules out more components"] = None
    n: Annotated[float, "The sum of the weights"]
    warnings: tuple[Notice, ...] = ()
    seconds: float = 0.0

    def __repr__(self) -> str:
        return "\n  ".join(self._lines())

    def __getstate__(self) -> dict[str, Any]:
        """Without the working model, which holds caches that cannot be copied."""
        return {name: own for name, own in vars(self).items() if name != "_restored"}

    @property
    def n_components(self) -> int:
        return len(self.masses)

    def predict(
        self,
        data: Data | ArrayLike,
        *,
        memberships: bool = False,
        quantiles: Sequence[float] = (),
        thresholds: Sequence[float] = (),
        missing: Holes = "refuse",
        threads: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Prediction:
        """Each row's density, cluster and typicality. The rows may be new or fitted.

        `typicality` is the share of the row's component that lies farther out than the row.
        `memberships` adds `cluster_probability_0` and so on. With `missing="keep"` a row counts
        through the cells that it has. The other arguments are those of `Fit.predict`.
        """
        score = ClusterScorer(self, *self._restored, memberships, quantiles, thresholds)
        return self._tabulate(score, data, missing, threads, progress)

    def to_frame(self, data: Data | ArrayLike, **options: Any) -> Any:
        """`predict` as a pandas frame, which keeps the index of `data`."""
        return self.predict(data, **options).to_frame()

    def log_density(
        self, data: Data | ArrayLike, *, missing: Holes = "refuse", threads: int | None = None
    ) -> Floats:
        """(n,) the log of the fitted density or probability at each row."""
        score = ClusterScorer(self, *self._restored).densities
        return self._tabulate(score, data, missing, threads, None)["log_density"]

    def screen(self, data: Data | ArrayLike, missing: Holes = "refuse") -> None:
        """Refuse bad columns and cells as `predict` would, without scoring the rows."""
        self._screened(data, missing)

    def sample(self, size: int, *, seed: int = 0, **roles: ArrayLike | None) -> Sample:
        """Draw `size` new rows: their `value` (size, p) and `component` (size,).

        The other `roles` are as in `Data`: one number for all rows, or one entry for each.
        """
        rng = np.random.default_rng(whole_number("seed", seed, 0))
        component = rng.choice(self.n_components, whole_number("size", size, 1), p=self.masses)
        driver, (model, mixture) = driver_of(self), self._restored
        given: dict[str, Any] = roles
        design = Data(np.full((size, len(self.names)), driver.any_value), **given)
        family = self.model
        whole = replace(family, truncation=None) if isinstance(family, Parametric) else family
        driver.screen(design, whole, "refuse")
        first, of_row = grouping(design)
        component = component[first][of_row]
        values = model.draw(contiguous(design), mixture, component, rng)
        return Sample(restored(values, self.transform), component)

    def to_dict(self) -> dict[str, Any]:
        """The clustering as strict JSON, in the form that the service returns."""
        return {"n_components": self.n_components, **to_json(self), "version": __version__}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        """The clustering that `to_dict` or the service gave. Unknown keys are ignored.

        Raises:
            InputError: a part is missing or malformed; its field starts with `fit`.
        """
        clustering = from_json(cls, saved, "fit")
        masses = clustering.masses
        if masses.ndim != 1 or masses.min() <= 0 or abs(masses.sum() - 1) > 1e-6:
            raise malformed("fit.masses", "are not positive numbers that sum to 1")
        driver_of(clustering).check_saved(clustering)
        return clustering

    @cached_property
    def _restored(self) -> tuple[ComponentModel, FiniteMixture]:
        return driver_of(self).restore(self)

    def _screened(self, given: Data | ArrayLike, missing: Holes) -> tuple[Data, Mask | None]:
        one_of("missing", missing, get_args(Holes))
        data = transformed(as_data(given, self.model.text_values), self.transform)
        check_names(self.names, data)
        driver, taken = driver_of(self), {"slope"} if self.slopes else set()
        for role in sorted(dict(data.roles()).keys() & set(WRAPPING_ROLES) - taken):
            if not driver.wraps:
                detail = f"These clusters were built without the role {role}. Remove it."
                raise bad_option(f"columns.{role}", detail, "unsupported_role")
        with np.errstate(all="ignore"):
            kept = driver.screen(data, self.model, missing)
        if isinstance(model := self._restored[0], SavedComponents):
            model.conditioned(data if kept is None else data.take(kept))
        return data, kept

    def _tabulate(
        self,
        score: Callable[[Data], dict[str, Any]],
        given: Data | ArrayLike,
        missing: Holes,
        threads: int | None,
        progress: Callable[[Progress], None] | None,
    ) -> Prediction:
        data, kept = self._screened(given, missing)

        def blocks_of(rows: Data) -> Sequence[slice | Indices]:
            blocks = row_blocks(len(rows), self.atoms.size)
            return blocks if rows.unit is None else unit_blocks(rows, blocks[0].stop)

        return tabulate(score, blocks_of, data, kept, threads, progress)

    def _lines(self) -> Iterator[str]:
        sizes = ", ".join(f"{cluster.rows:,.6g}" for cluster in self.clusters[:12])
        more = ", …" if len(self.clusters) > 12 else ""
        what = "rows" if self.units is None else "units"
        finding = text.counted(self.n_components, "cluster")
        yield f"{finding} in n = {self.n:,.10g}, of {sizes}{more} {what}"
        df = getattr(self.model, "df", None)
        model = [self.model.name, df and f"(df {df:.3g})", self.structure]
        yield (
            f"{' '.join(filter(None, model))}, chosen by {self.criterion} among "
            f"{text.counted(len(self.comparison), 'model')}; loglik {self.loglik:.4f}, "
            f"BIC {self.bic:.2f}, ICL {self.icl:.2f}"
        )
        if self.complete:
            yield f"proved: no mixture has a loglik over {self.ceiling:.4f}, so no larger k wins"
        if driver_of(self).has_centres:
            yield from text.atom_table(as_mixture(self))
        for own in self.coefficients:
            yield f"coefficient of {own.name}: {own.estimate:.4g}"
        if stabilities := [own.stability for own in self.clusters if own.stability is not None]:
            yield f"stability: {', '.join(f'{own:.2f}' for own in stabilities)}"
        for test in self.tests or ():
            shown = text.p_value(test.p_value, test.replicates)
            yield f"{test.components} against {test.components + 1}: {shown}"
        yield from text.remarks(None, None, self.warnings)
