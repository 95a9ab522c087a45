"""What a job does to one set of rows: the whole table, or one group."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from pydantic import ValidationError

import mixsieve
from mixsieve import Data, Fit, Path, Progress
from mixsieve.checks import Kind, check, estimate_memory
from mixsieve.errors import InputError, bad_option
from mixsieve.families import Family, family_from_dict
from mixsieve.options import Options
from mixsieve.screening import complete_rows
from mixsieve_service.execution.roles import Roles, assign_roles, names_by_role
from mixsieve_service.limits import Limits
from mixsieve_service.schemas import JobRequest
from mixsieve_service.schemas.options import Columns, PosteriorColumns
from mixsieve_service.tables import Table
from mixsieve_service.wording import listing, quoted

_SUPPORTS = {
    "continuous": mixsieve.Continuous,
    "data": mixsieve.DataSupport,
    "grid": mixsieve.Grid,
    "points": mixsieve.Points,
}


@dataclass(frozen=True)
class Means:
    """What a task may spend, and whom it tells."""

    time_limit: float | None
    threads: int | None
    progress: Callable[[Progress], None] | None


@dataclass(frozen=True)
class Answer:
    """`columns` are the library's columns of the rows table; `fitted` is what can be plotted."""

    result: dict[str, Any]
    columns: Mapping[str, Any] | None
    fitted: Fit | Path | None = None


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
    def run(self, data: Data, group: str | None, means: Means) -> Answer: ...

    def memory(self, data: Data, rows: int, limits: Limits) -> int:
        """Bytes that the library needs for `rows` of these rows, beyond the rows themselves."""
        return 0

    def _predict(self, fit: Fit, data: Data, means: Means) -> Any:
        return fit.predict(
            data,
            quantiles=self.extras.quantiles,
            thresholds=self.extras.thresholds,
            missing=self.request.missing,
            threads=means.threads,
            progress=means.progress,
        )


def task_for(request: JobRequest) -> Task:
    return Scoring(request) if request.kind == "predict" else Fitting(request)


class Fitting(Task):
    """A `fit` or a `path`."""

    def __init__(self, request: JobRequest) -> None:
        super().__init__(request)
        self.family = family_from_dict(request.model.model_dump())
        support = request.support.model_dump(exclude={"type"})
        asked = {
            **{name: value for name, value in request if value is not None},
            "support": _SUPPORTS[request.support.type](**support),
        }
        if request.bootstrap:
            asked["bootstrap"] = request.bootstrap.replicates
        defaults = Options()
        self._keywords = {
            option.name: asked[option.name]
            for option in fields(Options)
            if asked.get(option.name, unset := getattr(defaults, option.name)) != unset
        }
        self._options = Options(**self._keywords)
        self._kind: Kind = "path" if request.kind == "path" else "fit"
        check(None, self.family, self._options, self._kind)

    def roles(self, table: Table) -> Roles:
        return assign_roles(table, self.request.columns, self.family)

    def memory(self, data: Data, rows: int, limits: Limits) -> int:
        if self.request.support.type in ("grid", "points"):
            limits.check("max_support_points", self._options.support.size(data) or 0, "support")
        return estimate_memory(rows, data.dimension, self.family, self._options)

    def check(self, data: Data, group: str | None) -> None:
        check(data, self.family, self._options, self._kind)

    def run(self, data: Data, group: str | None, means: Means) -> Answer:
        solve = mixsieve.path if self._kind == "path" else mixsieve.fit
        fitted: Fit | Path = solve(data, self.family, **(self._keywords | vars(means)))
        columns = None
        if self.request.posterior:
            columns = self._predict(_best(fitted), data, means).columns
        return Answer(fitted.to_dict(), columns, fitted)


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
        self._fits: dict[str | None, Fit]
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
        given = [column.name for column in roles.columns["value"]]
        if given != fitted.get("value", given) and set(given) == set(fitted["value"]):
            detail = f"Give the value columns in the fit's order: {listing(fitted['value'])}."
            raise bad_option("columns.value", detail)
        for role in sorted(fitted.keys() & set(self.family.roles) - roles.columns.keys()):
            detail = f"The fit has the role {role}, so the new rows need it too. Name its column."
            raise bad_option(f"columns.{role}", detail, "missing_role")
        return roles

    def check(self, data: Data, group: str | None) -> None:
        fit = self._fit_of(group)
        complete_rows(data, fit.model, self.request.missing)

    def run(self, data: Data, group: str | None, means: Means) -> Answer:
        prediction = self._predict(self._fit_of(group), data, means)
        result = {"loglik": prediction.loglik, "n": prediction.n, "warnings": []}
        return Answer(result, prediction.columns if self.request.posterior else None)

    def _fit_of(self, group: str | None) -> Fit:
        fit = self._fits.get(group if self._grouped else None)
        if fit is None:
            raise InputError(
                "unknown_group",
                f"The saved result has no fit for the group {quoted(group or '')}. Fit it first.",
            )
        return fit


def _best(fitted: Fit | Path) -> Fit:
    return fitted.best if isinstance(fitted, Path) else fitted


def _load(saved: dict[str, Any]) -> Fit:
    return Path.from_dict(saved).best if "levels" in saved else Fit.from_dict(saved)


def _load_groups(groups: Any) -> dict[str | None, Fit]:
    entries = groups if isinstance(groups, list) else []
    fits: dict[str | None, Fit] = {
        str(entry.get("group")): _load(entry["result"])
        for entry in entries
        if isinstance(entry, dict) and isinstance(entry.get("result"), dict)
    }
    if not fits:
        raise bad_option("fit.groups", "No group has a fit. Give the result of a successful one.")
    return fits
