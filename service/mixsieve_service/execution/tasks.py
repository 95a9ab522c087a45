"""What a job does to one set of rows: the whole table, or one group."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from pydantic import ValidationError

import mixsieve
from mixsieve import Clustering, Data, Fit, Path, Progress
from mixsieve.errors import InputError, Notice, bad_option
from mixsieve.families import Family, family_from_dict
from mixsieve.kernels.tuned import is_worth_tuning
from mixsieve.posterior import Prediction
from mixsieve.problem.memory import (
    estimate_cluster_memory,
    estimate_memory,
    estimate_wrapping_memory,
)
from mixsieve.problem.option_table import NONPARAMETRIC, OPTIONS
from mixsieve.problem.options import Options
from mixsieve.problem.preparation import check
from mixsieve.problem.supports import SUPPORTS
from mixsieve.selection.building import driver as building
from mixsieve.solvers.finite.driver import Driver
from mixsieve.solvers.finite.measurements import Measurements
from mixsieve.solvers.finite.registry import driver_for
from mixsieve_service.common.wording import listing, name_key, quoted
from mixsieve_service.execution.roles import Roles, assign_roles, names_by_role
from mixsieve_service.schemas import JobRequest
from mixsieve_service.schemas.options import Columns, PosteriorColumns
from mixsieve_service.tables import Table

Fitted = Fit | Path | Clustering


@dataclass(frozen=True)
class Allowance:
    """What a task may spend, and whom it tells.

    At the `cutoff`, on the monotonic clock, a rows table is given up in order to save its fit.
    """

    time_limit: float | None
    threads: int | None
    progress: Callable[[Progress], None] | None
    cutoff: float = math.inf


class _CutOff(Exception):
    pass


@dataclass(frozen=True)
class Answer:
    """`columns` are the library's columns of the rows table; `fitted` is what can be plotted."""

    result: dict[str, Any]
    columns: Mapping[str, Any] | None
    fitted: Fitted | None = None


class Task(ABC):
    family: Family

    def __init__(self, request: JobRequest) -> None:
        self.request = request
        asked = request.posterior
        self.extras = asked if isinstance(asked, PosteriorColumns) else PosteriorColumns()

    @abstractmethod
    def roles(self, table: Table) -> Roles: ...

    @abstractmethod
    def check(self, data: Data, group: str | None) -> None:
        """Every refusal that needs no fitting."""

    @abstractmethod
    def run(self, data: Data, group: str | None, allowance: Allowance) -> Answer: ...

    def support_points(self, data: Data) -> int:
        """How many candidate atoms the request lays down."""
        return 0

    def memory(self, data: Data) -> int:
        """Bytes that the library needs for these rows."""
        return 0

    def needs_compiled_loops(self, data: Data) -> bool:
        """Whether it would wait for the compiler, if `mixsieve.warm_up` had never run."""
        return False

    def _predict(self, fit: Fit | Clustering, data: Data, allowance: Allowance) -> Prediction:
        # A clustering's centres are all that it has for a prior.
        prior: dict[str, Any] = {"prior": self.extras.prior} if isinstance(fit, Fit) else {}
        return fit.predict(
            data,
            quantiles=self.extras.quantiles,
            thresholds=self.extras.thresholds,
            memberships=self.extras.memberships,
            missing=self.request.missing,
            threads=allowance.threads,
            progress=allowance.progress,
            **prior,
        )


def task_for(request: JobRequest) -> Task:
    tasks = {"predict": Scoring, "cluster": Grouping}
    task: Task = tasks.get(request.kind, Fitting)(request)
    return task


class Fitting(Task):
    """Runs the library's function that has the name of the kind."""

    def __init__(self, request: JobRequest) -> None:
        super().__init__(request)
        self.family = family_from_dict(request.model.model_dump())
        self._model: Family | None = self.family
        # Each entry point takes only its own options, so defaults are left to it.
        self._keywords = request.model_dump(include=set(OPTIONS), exclude_defaults=True)
        if request.kind in NONPARAMETRIC:
            support = request.support.model_dump(exclude={"type"})
            self._keywords["support"] = SUPPORTS[request.support.type](**support)
            self._keywords["posterior"] = bool(request.posterior)
        if isinstance(request.start, str):
            raise bad_option("start", "Without a service, give the saved result, not a job's id.")
        if request.start is not None:
            self._keywords["start"] = request.start
        if request.bootstrap:
            self._keywords["bootstrap"] = request.bootstrap.replicates
        self.options = Options(**self._keywords)
        if request.kind in NONPARAMETRIC:
            check(None, self.family, self.options, request.kind)

    def roles(self, table: Table) -> Roles:
        roles = assign_roles(table, self.request.columns, self.family)
        return replace(roles, censored=self.request.censored)

    def support_points(self, data: Data) -> int:
        laid_down = self.request.support.type in ("grid", "points")
        return (self.options.support.size(data, self.family) or 0) if laid_down else 0

    def memory(self, data: Data) -> int:
        has_errors = data.se is not None
        return estimate_wrapping_memory(data, self.family) + estimate_memory(
            len(data), data.dimension, self.family, self.options, has_errors=has_errors
        )

    def check(self, data: Data, group: str | None) -> None:
        check(data, self.family, self.options, self.request.kind)

    def needs_compiled_loops(self, data: Data) -> bool:
        is_plural = self.family.name == "normal" and data.dimension > 1
        return is_plural and is_worth_tuning(len(data), data.dimension)

    def run(self, data: Data, group: str | None, allowance: Allowance) -> Answer:
        solve = getattr(mixsieve, self.request.kind)
        allowed = {name: getattr(allowance, name) for name in ("time_limit", "threads", "progress")}
        fitted: Fitted = solve(data, self._model, **(self._keywords | allowed))
        return self.with_rows(fitted, data, allowance)

    def with_rows(self, fitted: Fitted, data: Data, allowance: Allowance) -> Answer:
        result = fitted.to_dict()
        if not self.request.posterior:
            return Answer(result, None, fitted)

        def heed_cutoff(progress: Progress) -> None:
            if time.monotonic() > allowance.cutoff:
                raise _CutOff
            if allowance.progress:
                allowance.progress(progress)

        try:
            prediction = self._predict(
                _best(fitted), data, replace(allowance, progress=heed_cutoff)
            )
        except _CutOff:
            return Answer(result, None, fitted)
        known = {warning["code"] for warning in result["warnings"]}
        result["warnings"] += [
            asdict(each) for each in prediction.warnings if each.code not in known
        ]
        return Answer(result, prediction.columns, fitted)


class Grouping(Fitting):
    """A `cluster`. If the request names no model, normal and t components compete."""

    def __init__(self, request: JobRequest) -> None:
        super().__init__(request)
        if "model" not in request.model_fields_set:
            self._model = None

    def memory(self, data: Data) -> int:
        plain = estimate_cluster_memory(len(data), data.dimension, data.se is not None)
        return plain + estimate_wrapping_memory(data, self.family)

    def check(self, data: Data, group: str | None) -> None:
        with np.errstate(all="ignore"):
            self.driver(data)

    def needs_compiled_loops(self, data: Data) -> bool:
        return driver_for(self._model, [role for role, _ in data.roles()]) is Measurements

    def driver(self, data: Data) -> Driver:
        return building.prepare(data, self._model, self.options)


class Scoring(Task):
    """A `predict`, under one saved fit or one for each group."""

    def __init__(self, request: JobRequest) -> None:
        super().__init__(request)
        saved = request.fit
        if not isinstance(saved, dict):
            raise bad_option("fit", "Without a service, give the saved result, not a job's id.")
        # The whole job, as `curl` saves it, is as good as its result.
        saved = saved["result"] if isinstance(saved.get("result"), dict) else saved
        self._grouped = "groups" in saved
        self._fits: dict[str | None, Fit | Clustering]
        self._fits = _load_groups(saved["groups"]) if self._grouped else {None: _load(saved)}
        self.family = next(iter(self._fits.values())).model
        try:
            self._fitted_roles = Columns.model_validate(saved.get("columns", {}))
        except ValidationError:
            raise bad_option("fit.columns", "Give the saved result unchanged.") from None

    def roles(self, table: Table) -> Roles:
        roles = assign_roles(table, self.request.columns, self.family, self._fitted_roles)
        if self._grouped and "group" not in roles.columns:
            detail = "The fit has one result for each group. Name the column of groups."
            raise bad_option("columns.group", detail, "missing_role")
        fitted = names_by_role(self._fitted_roles)
        # Rows with exact values may be scored under a fit to bounds.
        needed = set(self.family.roles) - {"lower", "upper"}
        for role in sorted(fitted.keys() & needed - roles.columns.keys()):
            if self.request.columns is None:
                detail = f"The fit has the role {role}. Name the new rows' roles in `columns`."
                raise bad_option(f"columns.{role}", detail, "missing_role")
            message = (
                f"The fit has the role {role}, but these rows were scored without it. If they "
                f"have such a column, name it in `columns.{role}`."
            )
            roles.notices.append(Notice("role_left_out", message))
        given = [each.name for each in roles.columns.get("value", [])]
        expected = fitted.get("value", []) if given else []
        # One bare list of numbers can stand for nothing else.
        if expected and given != ["x1"] and [*map(name_key, given)] != [*map(name_key, expected)]:
            message = f"Scored {listing(given)} in place of the fit's {listing(expected)}."
            roles.notices.append(Notice("columns_renamed", message))
        return replace(roles, censored=self.request.censored)

    def check(self, data: Data, group: str | None) -> None:
        self._fit_of(group).screen(data, self.request.missing)

    def run(self, data: Data, group: str | None, allowance: Allowance) -> Answer:
        prediction = self._predict(self._fit_of(group), data, allowance)
        return Answer(prediction.to_dict(), prediction.columns if self.request.posterior else None)

    def _fit_of(self, group: str | None) -> Fit | Clustering:
        fit = self._fits.get(group if self._grouped else None)
        if fit is None:
            raise InputError(
                "unknown_group",
                f"The saved result has no fit for the group {quoted(group or '')}. Fit it first.",
            )
        return fit


def _best(fitted: Fitted) -> Fit | Clustering:
    return fitted.best if isinstance(fitted, Path) else fitted


def _load(saved: dict[str, Any]) -> Fit | Clustering:
    if "comparison" in saved or "icl" in saved:
        return Clustering.from_dict(saved)
    return Path.from_dict(saved).best if "levels" in saved else Fit.from_dict(saved)


def _load_groups(groups: Any) -> dict[str | None, Fit | Clustering]:
    entries = groups if isinstance(groups, list) else []
    fits: dict[str | None, Fit | Clustering] = {
        str(entry.get("group")): _load(entry["result"])
        for entry in entries
        if isinstance(entry, dict) and isinstance(entry.get("result"), dict)
    }
    if not fits:
        raise bad_option("fit.groups", "No group has a fit. Give the result of a successful one.")
    return fits
