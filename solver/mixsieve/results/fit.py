"""A fitted mixture, and what can be asked of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self, get_args

from numpy.typing import ArrayLike

from mixsieve.clusters import Cluster
from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Progress, Step
from mixsieve.core.declarations import takes
from mixsieve.core.validation import one_of
from mixsieve.data.design import Coefficient
from mixsieve.data.roles import role_keywords
from mixsieve.data.rows import Data, as_data
from mixsieve.data.transforms import restored, transformed
from mixsieve.errors import Notice
from mixsieve.posterior import Mixture, Prediction, evaluation, predict, screen
from mixsieve.posterior.calibration import Calibration
from mixsieve.posterior.cautions import cautions
from mixsieve.posterior.columns import Scorer
from mixsieve.posterior.gradient import gradient
from mixsieve.posterior.overview import Effects, Heterogeneity
from mixsieve.posterior.rates import list_rates
from mixsieve.problem.option_table import Missing, Prior, Transform
from mixsieve.results import text
from mixsieve.results.bootstrap import Bootstrap
from mixsieve.results.certificate import Certificate, verdict
from mixsieve.results.consistency import check_saved
from mixsieve.results.json_form import from_json, to_json
from mixsieve.results.selection import Selection
from mixsieve.version import __version__


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Mixture):
    """A mixing distribution, with the evidence that it is the best one."""

    loglik: Annotated[float, "Of exactly these atoms and masses, constants included"]
    certificate: Annotated[Certificate | None, "Null after `refine` or `components`"]
    converged: bool
    algorithm: str
    iterations: int
    trace: tuple[Step, ...] = ()
    # Every atom is in exactly one. If there are none, each atom counts as its own.
    clusters: Annotated[tuple[Cluster, ...], "Atoms joined by the modes of the density"] = ()
    selection: Annotated[Selection | None, "Null if nothing was chosen"] = None
    bootstrap: Bootstrap | None = None
    calibration: Annotated[Calibration | None, "Null with `bootstrap` or `posterior: false`"] = None
    effects: Annotated[Effects | None, "For `normal_scale` and `unimodal`"] = None
    heterogeneity: Annotated[Heterogeneity | None, "For atoms of one coordinate"] = None
    n: Annotated[float, "The sum of the weights"]
    units: Annotated[int | None, "Their number, if rows have the role `unit`"] = None
    censored: Annotated[float, "How much of `n` is known only within bounds"] = 0.0
    nuisance: Annotated[tuple[Coefficient, ...], "An estimated `sd`, `shape` or `size`"] = ()
    transform: Annotated[Transform | None, "The result is in these units of the values"] = None
    warnings: tuple[Notice, ...] = ()
    seconds: float = 0.0

    @property
    def is_wrapped(self) -> bool:
        """Whether its rows were censored, truncated, in units, or had predictors."""
        is_truncated = getattr(self.model, "truncation", None) is not None
        return bool(self.coefficients or self.slopes or self.units or self.censored or is_truncated)

    def __repr__(self) -> str:
        lines = [
            text.headline(self, self.n, len(self.clusters)),
            f"loglik {self.loglik:.4f}. {verdict(self.certificate, self.converged)}",
            *text.atom_table(self),
            *text.coefficient_table((*self.coefficients, *self.nuisance)),
            *text.overview(self.effects, self.heterogeneity),
            *text.remarks(self.selection, self.bootstrap, self.warnings),
        ]
        return "\n  ".join(lines)

    def predict(
        self,
        data: Data | ArrayLike,
        *,
        quantiles: Sequence[float] = (),
        thresholds: Sequence[float] = (),
        memberships: bool = False,
        prior: Prior = "calibrated",
        missing: Missing = "refuse",
        threads: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Prediction:
        """Each row's density, component, cluster and posterior. The rows may be new or fitted.

        Standard deviations, quantiles and exceedances allow for the uncertainty of the mixing
        distribution. The other columns never depend on it.

        Args:
            data: values (n,) or (n, p), or a `Data` with the roles that the family needs.
            quantiles: levels q, each of which adds the column `posterior_quantile_q`.
            thresholds: values t, each of which adds the probability `posterior_above_t`.
            memberships: whether to add `cluster_probability_0` and so on.
            prior: "fitted" takes the atoms as exact or, after a bootstrap, its average of them.
            missing: whether rows with a missing cell are refused, or marked as dropped.
            threads: by default every core. It never changes the result.
            progress: called about ten times a second. It may raise to cancel.
        """
        members = [cluster.atoms for cluster in self.clusters]
        members = members or [(atom,) for atom in range(self.n_components)]
        one_of("posterior.prior", prior, get_args(Prior))
        calibration = self.calibration if prior == "calibrated" else None
        if (pooled := self.bootstrap) is not None:
            calibration = Calibration(shape="points", atoms=pooled.atoms, masses=pooled.masses)
        score = Scorer(self, members, calibration, quantiles, thresholds, memberships)
        rows = self._rows(data)
        scored = predict(score, rows, missing, threads, progress)
        scored.columns.update(list_rates(scored.columns, rows.frequencies))
        return replace(scored, warnings=(*scored.warnings, *cautions(score, prior)))

    def to_frame(self, data: Data | ArrayLike, **options: Any) -> Any:
        """`predict` as a pandas frame, which keeps the index of `data`."""
        return self.predict(data, **options).to_frame()

    def log_density(self, data: Data | ArrayLike, *, threads: int | None = None) -> Floats:
        """(n,) the log of the fitted density or probability at each row; −∞ if it is impossible."""
        rows = self._rows(data)
        screen(self, rows)
        return evaluation.log_density(self, rows, threads)

    def gradient(
        self,
        data: Data | ArrayLike,
        points: ArrayLike,
        *,
        missing: Missing = "refuse",
        threads: int | None = None,
    ) -> Floats:
        """(m,) the gradient function of these rows at `points`, (m, p) or (m,).

        It is the rate at which the objective rises as mass moves to a point. For the fitted rows
        it is about zero at the atoms, and nowhere in the certificate's scope above its gap.
        """
        rows = self._rows(data)
        complete = screen(self, rows, missing)
        rows = rows if complete is None else rows.take(complete)
        return gradient(self, rows, points, threads)

    def screen(self, data: Data | ArrayLike, missing: Missing = "refuse") -> None:
        """Raise what `predict` would raise for these rows, without scoring them."""
        screen(self, self._rows(data), missing)

    @takes(role_keywords("value", "weight", "lower", "upper", "event"))
    def sample(self, size: int, *, seed: int = 0, **roles: ArrayLike | None) -> evaluation.Sample:
        """Draw `size` new rows: their `value` (size, p) and `component` (size,).

        The other roles are as in `Data`: one number for all rows, or one entry for each.
        """
        drawn = evaluation.sample(self, size, seed, roles)
        return drawn._replace(value=restored(drawn.value, self.transform))

    def to_dict(self) -> dict[str, Any]:
        """The fit as strict JSON, in the form that the service returns."""
        parts: dict[str, Any] = to_json(self)
        head = {name: parts[name] for name in ("atoms", "masses")}
        return head | {"n_components": self.n_components} | parts | {"version": __version__}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        """The fit that `to_dict` or the service gave. Unknown keys are ignored.

        Raises:
            InputError: a part is missing or malformed; its field starts with `fit`.
        """
        fit = from_json(cls, saved, "fit")
        check_saved(fit, fit.clusters, fit.bootstrap, fit.calibration)
        return fit

    def _rows(self, data: Data | ArrayLike) -> Data:
        return transformed(as_data(data), self.transform)
