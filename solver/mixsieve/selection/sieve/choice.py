"""Settles what a normal or t model leaves open: the pooled covariance, δ, or the shape as well."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import each
from mixsieve.core.budget import Budget, Progress
from mixsieve.data import Data
from mixsieve.data.design import design_of
from mixsieve.data.rounding import rounding_steps
from mixsieve.data.spread import weighted_covariance, widest_ratio
from mixsieve.errors import Notice
from mixsieve.families.covariance import sample_covariance
from mixsieve.families.location import LocationFamily
from mixsieve.problem.options import Options
from mixsieve.results.selection import Selection
from mixsieve.selection.sieve.curve import Curve
from mixsieve.selection.sieve.folds import Fold, subsample
from mixsieve.selection.sieve.judge import Judge, can_sketch
from mixsieve.selection.sieve.pooled import pooled_covariance
from mixsieve.selection.sieve.shapes import Shape, plain_shape
from mixsieve.selection.sieve.ties import without_piles
from mixsieve.selection.sieve.unit_judge import UnitJudge, unit_sample

# The choice may take this share of the time that is left.
TIME_SHARE = 0.5
FEW_OBSERVATIONS = 20
POOLING_ROWS = 5000
# Shapes whose ratio varies by less than this over all directions are not told apart.
ALIKE = 1.3


class Choice(NamedTuple):
    """The resolved `model`. `curve` is that of its shape, if kernels were compared."""

    model: LocationFamily
    selection: Selection | None = None
    warnings: Sequence[Notice] = ()
    curve: Curve | None = None

    @property
    def delta(self) -> float:
        assert isinstance(self.model.delta, float | int), "the model is resolved"
        return self.model.delta

    @property
    def complete(self) -> bool:
        return self.curve is None or self.curve.complete


def choose_kernel(
    rows: Data,
    asked: LocationFamily,
    model: LocationFamily,
    options: Options,
    budget: Budget,
    deltas: Sequence[float] | None = None,
) -> Choice:
    """Finish `model`, which `asked.resolve` gave, by a search or among falling `deltas`."""
    rng = np.random.default_rng(options.seed)
    budget.report(Progress("selecting", 0))
    if deltas is None and not isinstance(model.delta, str | None):
        return _with_delta(rows, model, model.delta, rng)
    is_wrapped = model.wraps(rows)
    sample = (
        unit_sample(rows, rng) if is_wrapped else subsample(rows, _sample_size(rows, options), rng)
    )
    if deltas is not None and min(len(deltas), len(sample)) == 1:
        return _with_delta(rows, model, deltas[0], rng)
    judge = (
        UnitJudge(sample, design_of(rows), model, options, _allowance(budget), rng)
        if is_wrapped
        else Judge(without_piles(sample), model, options, _allowance(budget), rng)
    )
    curves = [Curve(judge, shape) for shape in _shapes(rows, asked, model, judge)]
    measured: list[Curve] = []
    for curve in curves:
        if deltas is None:
            curve.search(_start(curve), measured[0].top if measured else None)
        else:
            curve.measure(deltas)
        if curve.verdicts:
            measured.append(curve)
    if not measured:
        delta = max(_start(curves[0]) / 2, curves[0].floor) if deltas is None else deltas[0]
        return Choice(model.with_kernel(curves[0].shape.matrix, delta), None, [_CUT], curves[0])
    winner = max(measured, key=lambda curve: curve.top.mean)
    winner.complete = all(curve.complete for curve in curves)
    selection = Selection(
        covariance=winner.shape.name,
        delta=winner.best,
        curve=tuple(score for curve in measured for score in curve.scores(winner.top)),
        folds=len(judge.folds),
        n=judge.n,
        subsampled=len(sample) < len(rows),
    )
    resolved = model.with_kernel(winner.shape.matrix, winner.best).resolve(rows)
    return Choice(resolved, selection, list(_warnings(winner, selection)), winner)


def _with_delta(
    rows: Data, model: LocationFamily, delta: float, rng: np.random.Generator
) -> Choice:
    if not isinstance(model.covariance, str | None):
        return Choice(model.with_kernel(np.array(model.covariance), delta))
    sample = subsample(rows, POOLING_ROWS, rng)
    pooled = pooled_covariance(sample, model.profile(rows.dimension), rounding_steps(sample.value))
    warnings = [_subsampled(sample.frequencies.sum())] if len(sample) < len(rows) else []
    return Choice(model.with_kernel(pooled, delta).resolve(rows), None, warnings)


def _allowance(budget: Budget) -> Budget:
    """A budget that leaves time for the fit."""
    left = budget.deadline - time.monotonic()
    return Budget(time_limit=TIME_SHARE * left, progress=budget.report)


def _sample_size(rows: Data, options: Options) -> int:
    """As many distinct rows as keep the choice to some seconds."""
    if can_sketch(rows, options):
        return {1: 50_000, 2: 5000}.get(rows.dimension, 2500)
    return 2000 if rows.dimension == 1 else 1000


def _shapes(
    rows: Data, asked: LocationFamily, model: LocationFamily, judge: Judge
) -> Iterator[Shape]:
    # A subsample has little say in a shape from all rows, and may lack the outlier that skews it.
    relearn = len(judge.sample) == len(rows)
    if not isinstance(model.covariance, str | None):
        yield plain_shape(asked.shape_name, np.array(model.covariance), judge.folds, relearn)
        return
    sample = sample_covariance(rows) if model.covariance is None else None
    if sample is None or rows.dimension > 1:
        pooled = pooled_covariance(judge.sample, judge.profile, judge.steps)
        if sample is None or widest_ratio(pooled, sample) * widest_ratio(sample, pooled) > ALIKE:
            yield Shape("pooled", pooled, _pooled_by_fold(judge))
    if sample is not None:
        yield plain_shape("sample", sample, judge.folds, relearn)


def _pooled_by_fold(judge: Judge) -> list[Floats]:
    """Fewer than the folds, if the time runs out."""

    def of_fold(fold: Fold) -> Floats | None:
        if judge.budget.out_of_time:
            return None
        return pooled_covariance(fold.training, judge.profile, judge.steps)

    matrices = (each if judge.is_threaded else map)(of_fold, judge.folds)
    return [matrix for matrix in matrices if matrix is not None]


def _start(curve: Curve) -> float:
    """A δ that is likely to be too wide."""
    if curve.shape.name == "pooled":
        return 2.0
    return 2 * widest_ratio(weighted_covariance(curve.judge.sample), curve.shape.matrix)


_CUT = Notice(
    "selection_cut_short",
    "The time ran out during cross-validation, so a better delta may exist. Raise time_limit.",
)


def _subsampled(n: float) -> Notice:
    return Notice(
        "selection_subsampled",
        f"The kernel was chosen on a random {n:,.0f} of the observations, which errs on the wide "
        "side. The fit itself uses them all.",
    )


def _warnings(curve: Curve, selection: Selection) -> Iterator[Notice]:
    if not curve.complete:
        yield _CUT
    elif (message := _at_end(curve)) is not None:
        yield Notice("delta_at_limit", message)
    if selection.subsampled:
        yield _subsampled(selection.n)
    if max(selection.n, len(curve.judge.sample)) < FEW_OBSERVATIONS:
        yield Notice(
            "few_rows",
            f"Cross-validation on {selection.n:g} observations is a rough guide. If you know the "
            "measurement error, give it as sd.",
        )


def _at_end(curve: Curve) -> str | None:
    best, deltas = curve.best, sorted(curve.verdicts)
    narrower = [delta for delta in deltas if delta < best]
    if best < curve.floor:
        return (
            f"Every delta is below {curve.floor:.3g}, where the kernel is as narrow as the data's "
            "rounding or errors allow, so the largest is selected. Try larger deltas."
        )
    if best == curve.floor or (narrower and narrower[-1] < curve.floor):
        if curve.judge.sample.se is not None:
            return (
                f"The chosen delta, {best:.3g}, is the smallest that the rows' errors and rounding "
                "allow. The errors alone may do: try the model without a covariance."
            )
        return (
            f"The chosen delta, {best:.3g}, is the smallest that the data's rounding step allows; "
            "a narrower kernel would fit the rounding. For counts, use a count family."
        )
    if best in (deltas[0], deltas[-1]):
        end, further = ("smallest", "smaller") if best == deltas[0] else ("largest", "larger")
        return f"The best delta, {best:.3g}, is the {end} that was tried. Try {further} deltas."
    return None
