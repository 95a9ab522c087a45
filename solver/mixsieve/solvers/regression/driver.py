"""One fit with coefficients or a nuisance parameter: search, proof, and intervals."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget, Progress
from mixsieve.core.journal import Journal, current_journal
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.design import Coefficient, Design, Predictor
from mixsieve.data.units import grouping
from mixsieve.errors import Fault, FitError, Notice
from mixsieve.families.parametric import Parametric
from mixsieve.kernels.law import IDENTITY
from mixsieve.kernels.wrapped import from_link, to_link
from mixsieve.problem.options import Options
from mixsieve.solvers.nonparametric import solve
from mixsieve.solvers.regression.climb import Climber, Summit
from mixsieve.solvers.regression.logbook import Logbook, as_arrays, as_summit
from mixsieve.solvers.regression.position import Position
from mixsieve.solvers.regression.profile import CRITICAL_ROOT, Profiler
from mixsieve.solvers.regression.search import ACCURACY, Search
from mixsieve.solvers.regression.start import sketch
from mixsieve.solvers.regression.surface import Slice, Surface
from mixsieve.solvers.solution import Solution

# Of more units than this, the search sees a sample of half as many.
MAX_SEARCHED_UNITS = 4000
# A coefficient beyond this, for a covariate's standard deviation, turns odds or rates into 0 or ∞.
RUNAWAY = 25.0
# A maximum is a rival if it is this near in log-likelihood and this far in standard errors.
RIVAL_FALL, RIVAL_DISTANCE = 2.0, 1.0
_FINAL_ACCURACY = 1e-7
# The proof or a profile may come upon a higher point. One that is this much higher is followed.
_WORTH_FOLLOWING = 2e-3
_MAX_RESTARTS = 4


@dataclass(frozen=True)
class Regression:
    """A `solution` for the `rows`, whose offsets hold the coefficients, under the `model`."""

    rows: Data
    model: Parametric
    solution: Solution
    coefficients: tuple[Coefficient, ...] = ()
    nuisance: tuple[Coefficient, ...] = ()


class Regressor:
    """For prepared `rows`, and a `model` that leaves nothing open but its nuisance parameter."""

    def __init__(self, rows: Data, model: Parametric, design: Design, budget: Budget) -> None:
        self.design, self.budget, self._given = design, budget, rows
        covariates = design.covariates(rows)
        self._scales = np.sqrt(np.mean(covariates**2, axis=0))
        self._scales[self._scales == 0] = 1
        covariates /= self._scales
        has_nuisance, self._provisional = model.estimates_nuisance, 0.0
        if has_nuisance:
            spread = float(np.var(rows.value)) if model.link is IDENTITY else 1.0
            value = model.nuisance_for(spread or 1.0)
            model, self._provisional = model.with_nuisance(value), math.log(value)
        self.surface = Surface(design.applied(rows, None), model, covariates, has_nuisance)
        self.sketch = sketch(self.surface, self._provisional)
        self.climber = Climber(Slice(self.surface, self.sketch.shared), budget)
        # Only a whole `fit` is worth going on with, so folds and replicates keep their own.
        self._logbook = Logbook(Journal(), "", budget)

    def fit(self, options: Options) -> Regression:
        subject = f"{self.surface.model!r} of {len(self._given)} rows"
        self._logbook = Logbook(current_journal(), subject, self.budget)
        identified = not self.surface.model.is_saturated(self._given)
        search = self.search(np.random.default_rng(options.seed), identified)
        for _ in range(_MAX_RESTARTS):
            best, solution = self._proved(search.summits[0], options)
            search.add(best)
            if not identified:
                table = np.full((self.surface.size, 3), np.nan)
                break
            profiler = Profiler(self.climber, [best, *search.summits[1:]], self._reach())
            table = self._intervals(profiler)
            if profiler.highest.loglik < best.loglik + _WORTH_FOLLOWING or self.budget.exhausted:
                break
            search.add(self.climber.climb(self._position(profiler.highest), ACCURACY))
        estimates = self._estimates(best.shared, table)
        warnings = (*solution.warnings, *self._warnings(search, best, estimates, identified))
        solution = replace(
            solution,
            scope="conditional" if solution.scope == "global" else solution.scope,
            cut_short=solution.cut_short or not best.converged,
            warnings=warnings,
        )
        q = len(self._scales)
        rows = self.design.applied(self._given, [own.estimate for own in estimates[:q]])
        model = self.surface.model_at(best.shared)
        return Regression(rows, model, solution, estimates[:q], estimates[q:])

    def search(self, rng: np.random.Generator, thorough: bool = True) -> Search:
        search = Search(self.climber, self.sketch, rng, self._logbook)
        count = self.surface.units.count
        if count <= MAX_SEARCHED_UNITS:
            search.run(thorough)
            return search
        surface, is_chosen = self.surface, rng.random(count) < MAX_SEARCHED_UNITS / 2 / count
        rows = is_chosen[grouping(surface.rows).of_row]
        sample = Surface(
            surface.rows.take(rows), surface.model, surface.design[rows], surface.has_nuisance
        )
        start = sketch(sample, self._provisional)
        climber = Climber(Slice(sample, start.shared), self.budget.branch())
        summits = Search(climber, start, rng, self._logbook).run(thorough)
        for place, summit in enumerate(summits[:3]):
            search.add(self._logbook.summit(f"all units {place}", partial(self._climb_on, summit)))
        return search

    def near(self, coefficients: Floats, model: Parametric, mixing: Mixing) -> Summit:
        """The maximum that is reached from an earlier fit, without a search or a proof."""
        shared = coefficients * self._scales
        if self.surface.has_nuisance:
            shared = np.append(shared, math.log(model.nuisance_value))
        start = self.climber.at(shared, to_link(self.surface.units, mixing.atoms), mixing.masses)
        return self.climber.climb(start, 10 * ACCURACY)

    def coefficients(self, shared: Floats) -> Floats:
        return np.asarray(shared[: len(self._scales)] / self._scales)

    def mixing(self, summit: Summit) -> Mixing:
        return Mixing(from_link(self.surface.units, summit.atoms), summit.masses).sorted()

    def _climb_on(self, summit: Summit) -> Summit:
        return self.climber.climb(self._position(summit), ACCURACY, counted=True)

    def _position(self, summit: Summit) -> Position:
        return self.climber.at(summit.shared, summit.atoms, summit.masses)

    def _proved(self, summit: Summit, options: Options) -> tuple[Summit, Solution]:
        """The summit, climbed to the top, and the proved mixing distribution at its parameters."""
        start = self._position(summit)
        for _ in range(_MAX_RESTARTS):
            summit = self.climber.polish(start, _FINAL_ACCURACY)
            self._refuse_runaway(summit)
            rows = self.design.applied(self._given, self.coefficients(summit.shared))
            model = self.surface.model_at(summit.shared)
            solution = solve(rows, model, options, self.budget, self.mixing(summit))
            if solution.objective < summit.loglik + _WORTH_FOLLOWING or self.budget.exhausted:
                return summit, solution
            atoms, masses = solution.mixing
            start = self.climber.at(summit.shared, to_link(self.surface.units, atoms), masses)
        return summit._replace(converged=False), solution

    def _reach(self) -> list[float]:
        errors = np.sqrt(self.sketch.covariance.diagonal())
        is_linear = self.surface.model.link is IDENTITY
        reach = 1e4 * errors if is_linear else np.full(len(errors), RUNAWAY)
        reach[len(self._scales) :] = np.inf
        return list(reach)

    def _refuse_runaway(self, summit: Summit) -> None:
        model, q = self.surface.model, len(self._scales)
        if self.surface.has_nuisance and self._is_collapsed(summit):
            detail = (
                f"The likelihood grows without bound as the components narrow, since the rows of "
                f"each unit agree too well. Give the {model.nuisance} as a number."
            )
            raise FitError(
                "unbounded_likelihood", detail, [Fault(detail, f"model.{model.nuisance}")]
            )
        sizes = np.abs(summit.shared[:q])
        if model.link is IDENTITY or model.is_saturated(self._given) or not (sizes > RUNAWAY).any():
            return
        if summit.converged and not model.discrete:
            return
        name = self.design.fixed[int(sizes.argmax())].name
        detail = (
            f"The covariate {name!r} separates the outcomes, given the atoms, so its coefficient "
            "runs to infinity. Remove it, or merge its levels."
        )
        raise FitError("separation", detail, [Fault(detail, column=name)])

    def _is_collapsed(self, summit: Summit) -> bool:
        """At a bound, with the likelihood still rising steeply."""
        is_bound = not self.climber.lower[-1] < summit.shared[-1] < self.climber.upper[-1]
        return is_bound and abs(summit.quadratic.gradient[len(summit.shared) - 1]) > 0.1

    def _intervals(self, profiler: Profiler) -> Floats:
        """(g, 3) the two ends and the p-value."""
        table = np.full((self.surface.size, 3), np.nan)
        for index in range(self.surface.size):
            is_beaten = profiler.highest.loglik > profiler.best.loglik + 10 * _WORTH_FOLLOWING
            if self.budget.exhausted or is_beaten:
                break
            self.budget.report(Progress("intervals", index, self.surface.size))
            name = f"interval {index} at {profiler.best.loglik:.4f}"
            table[index], *higher = self._logbook.step(
                name, partial(self._profile, profiler, index)
            )
            if higher:
                profiler.highest = as_summit(higher)
        return table

    def _profile(self, profiler: Profiler, index: int) -> list[Floats]:
        """One row of the table, and then the profiler's highest point if that has changed."""
        before, ends = profiler.highest, (profiler.end(index, -1), profiler.end(index, 1))
        row = np.array([*ends, profiler.p_value(index) if index < len(self._scales) else np.nan])
        return [row] if profiler.highest is before else [row, *as_arrays(profiler.highest)]

    def _estimates(self, shared: Floats, table: Floats) -> tuple[Coefficient, ...]:
        found = []
        for index, (value, (low, high, p_value)) in enumerate(zip(shared, table, strict=True)):
            if index < len(self._scales):
                numbers = np.array([value, low, high]) / self._scales[index]
                predictor = self.design.fixed[index]
            else:
                numbers = np.exp([value, low, high])
                predictor = Predictor(name=str(self.surface.model.nuisance))
            error = (numbers[2] - numbers[1]) / (2 * CRITICAL_ROOT)
            known = {"se": error, "lower": numbers[1], "upper": numbers[2], "p_value": p_value}
            known = {name: float(x) for name, x in known.items() if np.isfinite(x)}
            found.append(Coefficient(**asdict(predictor), estimate=float(numbers[0]), **known))
        return tuple(found)

    def _warnings(
        self, search: Search, best: Summit, estimates: Sequence[Coefficient], identified: bool
    ) -> Iterator[Notice]:
        if not identified:
            return
        lacking = [repr(own.name) for own in estimates if own.lower is None or own.upper is None]
        if lacking and self.budget.exhausted:
            message = "The budget ran out before every interval was found. Raise time_limit."
            yield Notice("intervals_incomplete", message)
        elif lacking:
            message = (
                f"The data set no limit on one side of {', '.join(lacking):.300}, so that end of "
                "the interval is null, and the estimate may be arbitrary."
            )
            yield Notice("open_interval", message)
        for rival in search.summits[1:]:
            fall = best.loglik - rival.loglik
            if fall < RIVAL_FALL and search.distance(best, rival) > RIVAL_DISTANCE:
                errors = np.sqrt(self.sketch.covariance.diagonal())
                index = int(np.abs((rival.shared - best.shared) / errors).argmax())
                if estimates[index].upper is None or not estimates[index].lower:
                    # That is a plateau, and its interval says so.
                    continue
                other = self._estimates(rival.shared, np.full((len(errors), 3), np.nan))[index]
                message = (
                    f"Another maximum is only {max(fall, 0):.2g} lower in log-likelihood, with "
                    f"{other.name!r} at {other.estimate:.4g} in place of "
                    f"{estimates[index].estimate:.4g}. Rely on the intervals, not the estimates."
                )
                yield Notice("rival_maximum", message)
                return
