"""What is kept of a clustering's rows: a sample, placed where the clusters show best."""

import io
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mixsieve import Clustering, Data
from mixsieve.core.arrays import Floats, Indices
from mixsieve.data.design import matrix
from mixsieve.data.sampling import representatives
from mixsieve.data.transforms import transformed
from mixsieve.posterior.projections import Projection
from mixsieve_service.plots.summary import Summary

_SAMPLE_ROWS = 3000


class View(NamedTuple):
    """`points` (m, q) on one or two axes, with their `weights` and `clusters` (m,).

    `centres` (k, q) and `covariances` (k, q, q) are the components'; the latter may be empty.
    For regression lines, `centres` (k, 2) are their heights at 0 and their slopes.
    If rows are censored, `bounded` holds the bytes of a `Summary` of the sample, with all roles.
    """

    points: Floats
    weights: Floats
    clusters: Indices
    centres: Floats
    covariances: Floats
    labels: tuple[str, ...]
    bounded: NDArray[np.uint8] = np.empty(0, np.uint8)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, **self._asdict())
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            return cls(**archive)._replace(labels=tuple(archive["labels"].tolist()))


def has_axes(fitted: Clustering) -> bool:
    """Whether the values are measurements or counts, and not categories or likelihoods."""
    return fitted.probabilities is None and not fitted.model.space(fitted.names).is_finite


def view_of(fitted: Clustering, data: Data, missing: str) -> View:
    if fitted.censored is not None:
        return _of_wrapped_rows(fitted, data)
    weights = np.nan_to_num(data.frequencies)
    sample = representatives(data.replace(weight=weights).take(weights > 0), _SAMPLE_ROWS)
    scored = fitted.predict(sample, missing="keep" if missing == "keep" else "drop", threads=1)
    clusters = scored["cluster"][scored["cluster"] >= 0]
    rows = transformed(sample.take(scored["cluster"] >= 0), fitted.transform)
    names = fitted.names
    if fitted.transform is not None:
        names = tuple(f"{fitted.transform}({name})" for name in names)
    covariances = np.empty(0) if fitted.covariances is None else fitted.covariances
    if fitted.slopes:
        return _along_first_slope(fitted, rows, clusters, names[0])
    if fitted.model.discrete:
        divisors = _divisors(rows)
        values, names = fitted.model.estimates(rows), (" / ".join([*names, *divisors]),)
    else:
        values = np.where(np.isnan(rows.value), fitted.atoms[clusters], rows.value)
    if len(names) <= 2:
        return View(values, rows.frequencies, clusters, fitted.atoms, covariances, names)
    if not covariances.size:
        spread = (values - fitted.atoms[clusters]).var(axis=0) + 1e-6 * values.var(axis=0)
        covariances = np.tile(np.diag(np.where(spread > 0, spread, 1)), (len(fitted.masses), 1, 1))
    plane = Projection.separating(fitted.masses, fitted.atoms, covariances)
    projected = plane.basis.T @ covariances @ plane.basis
    return View(
        plane(values), rows.frequencies, clusters, plane(fitted.atoms), projected, plane.labels
    )


def _of_wrapped_rows(fitted: Clustering, data: Data) -> View:
    """Each row's own value, or its bound. A unit is scored whole, so the sample comes after."""
    clusters = fitted.predict(data, missing="drop", threads=1)["cluster"]
    shown = np.flatnonzero((clusters >= 0) & (data.frequencies > 0))
    total = len(shown)
    shown = shown[:: -(-len(shown) // _SAMPLE_ROWS)]
    rows = transformed(data.take(shown), fitted.transform)
    name = " / ".join([*fitted.names, *_divisors(rows)])
    label = name if fitted.transform is None else f"{fitted.transform}({name})"
    values, centres = fitted.model.estimates(rows), fitted.atoms[:, :1]
    view = View(values, rows.frequencies, clusters[shown], centres, np.empty(0), (label,))
    if not fitted.censored:
        return view
    summary = Summary(rows.replace(unit=None), total)
    return view._replace(bounded=np.frombuffer(summary.to_bytes(), np.uint8))


def _divisors(rows: Data) -> list[str]:
    return [rows.names(role)[0] for role, _ in rows.roles() if role in ("exposure", "trials")]


def _along_first_slope(fitted: Clustering, rows: Data, clusters: Indices, name: str) -> View:
    """The values against the first predictor, less what the others add on each row's own line."""
    predictors, first = matrix(rows, "slope", fitted.slopes), fitted.slopes[0]
    heights = rows.value[:, 0] - np.vecdot(predictors[:, 1:], fitted.atoms[clusters, 2:])
    reference = first.reference or 0.0
    points = np.column_stack([predictors[:, 0] + reference, heights])
    lines = fitted.atoms[:, :2] @ [[1, 0], [-reference, 1]]
    label = name if len(fitted.slopes) == 1 else f"{name}, with the other predictors held"
    return View(points, rows.frequencies, clusters, lines, np.empty(0), (first.name, label))
