"""scikit-learn estimators, for pipelines and model selection. They need `mixsieve[sklearn]`."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.base import (
    BaseEstimator,
    ClusterMixin,
    OneToOneFeatureMixin,
    TransformerMixin,
)
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from mixsieve import api
from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families import Family
from mixsieve.families.normal import Normal
from mixsieve.posterior import Prediction
from mixsieve.problem.option_table import DEFAULT_TOLERANCE, Criterion

__all__ = ["MixtureClustering", "NonparametricMixture"]


class _Mixture(BaseEstimator):  # type: ignore[misc]
    """What both share. After `fit`, `result_` is the library's own result."""

    result_: Any
    time_limit: float | None
    random_state: Any
    n_jobs: int | None

    def predict(self, X: ArrayLike) -> Indices:
        """(n,) each row's likeliest cluster, from 0 for the largest; −1 if it can be in none."""
        return self._scored(X)["cluster"]

    def predict_proba(self, X: ArrayLike) -> Floats:
        """(n, clusters) each cluster's probability. A nonparametric fit gives its 100 largest."""
        columns = self._scored(X, memberships=True).columns
        names = [name for name in columns if name.startswith("cluster_probability_")]
        return np.column_stack([columns[name] for name in names])

    def score_samples(self, X: ArrayLike) -> Floats:
        """(n,) the log of the fitted density or probability at each row."""
        rows = self._new_rows(X)
        densities: Floats = self.result_.log_density(rows, threads=effective_n_jobs(self.n_jobs))
        return densities

    def score(self, X: ArrayLike, y: object = None) -> float:
        """The mean of `score_samples`."""
        return float(self.score_samples(X).mean())

    def _training_rows(self, X: ArrayLike, weights: ArrayLike | None) -> Data:
        values = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        if weights is not None:
            weights = check_array(weights, ensure_2d=False, input_name="sample_weight")
            if not np.any(weights):
                raise bad_option("sample_weight", "Every weight is zero. Give some row a weight.")
        names = getattr(self, "feature_names_in_", None)
        return Data(values, weight=weights, names=None if names is None else {"value": [*names]})

    def _new_rows(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        values: Floats = validate_data(self, X, dtype=np.float64, reset=False)
        return values

    def _scored(self, X: ArrayLike, **options: Any) -> Prediction:
        rows, threads = self._new_rows(X), effective_n_jobs(self.n_jobs)
        scored: Prediction = self.result_.predict(rows, threads=threads, **options)
        return scored

    def _options(self, **own: Any) -> dict[str, Any]:
        seed = self.random_state
        if not isinstance(seed, int):
            seed = int(check_random_state(seed).randint(2**31))
        threads = effective_n_jobs(self.n_jobs)
        return {"seed": seed, "threads": threads, "time_limit": self.time_limit, **own}


class MixtureClustering(ClusterMixin, _Mixture):  # type: ignore[misc]
    """`mixsieve.cluster`: chooses the number of clusters and their shapes.

    The parameters are its options. `n_clusters` is `components`, `random_state` is `seed`, and
    `n_jobs` counts threads. A `sample_weight` is a frequency.

    Attributes:
        n_clusters_: the number that was chosen.
        labels_: (n,) the cluster of each fitted row.
        weights_: (k,) the clusters' masses, the largest first.
        cluster_centers_: (k, p) their centres.
    """

    def __init__(
        self,
        n_clusters: int | Sequence[int] | None = None,
        *,
        model: Family | None = None,
        structures: Sequence[str] | None = None,
        criterion: Criterion = "consensus",
        regularize: bool = True,
        time_limit: float | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.model = model
        self.structures = structures
        self.criterion = criterion
        self.regularize = regularize
        self.time_limit = time_limit
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        rows = self._training_rows(X, sample_weight)
        options = self._options(components=self.n_clusters, structures=self.structures)
        if self.structures is not None:
            # In a pipeline the number of columns may vary, so the list may serve either case.
            suited = [own for own in self.structures if (len(own) == 1) == (rows.dimension == 1)]
            options["structures"] = suited or self.structures
        self.result_ = found = api.cluster(
            rows, self.model, criterion=self.criterion, regularize=self.regularize, **options
        )
        self.n_clusters_ = found.n_components
        self.weights_, self.cluster_centers_ = found.masses, found.atoms
        self.labels_ = found.predict(rows, threads=options["threads"])["cluster"]
        return self


class NonparametricMixture(OneToOneFeatureMixin, TransformerMixin, _Mixture):  # type: ignore[misc]
    """`mixsieve.fit`: a density, and a transformer that gives each row's posterior mean.

    `model` is a family such as `Normal(sd=1)` or `Poisson()`; by default a normal one, whose
    kernel cross-validation chooses, and is diagonal for wide data. The other parameters are
    options of `fit`, named as in `MixtureClustering`.

    Attributes:
        atoms_: (k, p) the components' places. They are not clusters.
        weights_: (k,) their masses.
    """

    def __init__(
        self,
        model: Family | None = None,
        *,
        tolerance: float = DEFAULT_TOLERANCE,
        proof_budget: int | None = None,
        time_limit: float | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.model = model
        self.tolerance = tolerance
        self.proof_budget = proof_budget
        self.time_limit = time_limit
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        rows = self._training_rows(X, sample_weight)
        options = self._options(tolerance=self.tolerance, proof_budget=self.proof_budget)
        # No method gives intervals, so the prior needs no calibration.
        self.result_ = api.fit(rows, self.model or _default_model(rows), posterior=False, **options)
        self.atoms_, self.weights_ = self.result_.atoms, self.result_.masses
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """(n, p) each row's posterior mean: its values without their noise."""
        scored = self._scored(X)
        suffixes = self.result_.space.suffixes
        return np.column_stack([scored[f"posterior_mean{suffix}"] for suffix in suffixes])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "density_estimator"
        return tags


def _default_model(rows: Data) -> Family:
    """With no more rows than columns there is no sample covariance."""
    distinct = len(np.unique(rows.value[rows.frequencies > 0], axis=0))
    return Normal() if distinct > rows.dimension else Normal(covariance="diagonal")
