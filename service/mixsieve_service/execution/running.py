"""Runs a job: on the whole table, or group by group."""

import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from numpy.linalg import LinAlgError

from mixsieve import FitError, InputError, MixsieveError, Progress, __version__
from mixsieve.core.budget import Budget
from mixsieve.errors import Notice
from mixsieve_service.common.problems import Problem, problem_from
from mixsieve_service.common.wording import counted, listing
from mixsieve_service.execution.inputs import Group, Inputs
from mixsieve_service.execution.rows import MergedColumns, row_blocks
from mixsieve_service.execution.tasks import Allowance, Answer, Task, task_for
from mixsieve_service.plots import available, summarize
from mixsieve_service.schemas import JobRequest
from mixsieve_service.tables import Table

# Once the time is up, groups still get their starting fit for this long; then they fail.
_OVERTIME_SECONDS = 5.0
_NO_TIME = 1e-9
_BREAKDOWN = Problem.of(
    500,
    "internal_error",
    "The arithmetic broke down on this group, which is a fault in mixsieve. Submit the group "
    "alone to have the details logged.",
)


@dataclass(frozen=True)
class Outcome:
    """`rows` is for `stream_rows`. `plot_data` is what the named `plots` are drawn from."""

    result: dict[str, Any]
    rows: list[bytes] | None
    plot_data: bytes | None = None
    plots: list[str] = field(default_factory=list)


def execute(
    request: JobRequest,
    table: Table,
    *,
    progress: Callable[[Progress], None] | None = None,
    threads: int | None = None,
    with_plots: bool = True,
) -> Outcome:
    """Run a validated request. `progress` may raise to cancel."""
    task = task_for(request)
    inputs = Inputs(table, task.roles(table))
    allowance = Allowance(request.time_limit, threads, progress)
    if "group" in inputs.labels:
        answer = _GroupedRun(task, inputs, allowance).run()
    else:
        answer = _answer(task, inputs, None, allowance)
    result = answer.result | {"warnings": _as_json(inputs.notices) + answer.result["warnings"]}
    rows = None if answer.columns is None else row_blocks(inputs.labels, answer.columns)
    if answer.fitted is None or not with_plots:
        return Outcome(result, rows)
    plot_data = summarize(answer.fitted, inputs.data, threads=threads)
    return Outcome(result, rows, plot_data, available(answer.fitted))


def _answer(task: Task, inputs: Inputs, group: Group | None, allowance: Allowance) -> Answer:
    began = time.perf_counter()
    rows, name = (group.rows, group.name) if group else (None, None)
    answer = task.run(inputs.checked(rows), name, allowance)
    _complete(answer.result, inputs, began)
    return answer


def _complete(result: dict[str, Any], inputs: Inputs, began: float) -> None:
    result["columns"] = inputs.roles.names()
    result.setdefault("seconds", time.perf_counter() - began)
    result.setdefault("version", __version__)


def _as_json(notices: Iterable[Notice]) -> list[dict[str, str]]:
    return [asdict(notice) for notice in notices]


class _GroupedRun:
    """The groups in turn, on one clock, with progress counted in groups."""

    def __init__(self, task: Task, inputs: Inputs, allowance: Allowance) -> None:
        self._task = task
        self._inputs = inputs
        self._allowance = allowance
        self._groups = inputs.split(task.request.missing)
        self._budget = Budget(
            time_limit=allowance.time_limit or float("inf"), progress=allowance.progress
        )

    def run(self) -> Answer:
        began = time.perf_counter()
        merged = MergedColumns(len(self._inputs.data))
        entries: list[dict[str, Any]] = []
        for done, group in enumerate(self._groups):
            self._budget.report(Progress("groups", done, len(self._groups)))
            entry: dict[str, Any] = {"group": group.name, "result": None, "error": None}
            try:
                answer = _answer(self._task, self._inputs, group, self._allowance_left())
            except (InputError, FitError, ArithmeticError, LinAlgError) as error:
                problem = problem_from(error) if isinstance(error, MixsieveError) else _BREAKDOWN
                entry["error"] = problem.to_dict()
                merged.fail(group.rows)
            else:
                entry["result"] = answer.result
                merged.add(group.rows, answer.columns or {})
            entries.append(entry)
        self._budget.report(Progress("groups", len(entries), len(entries)))
        result = {"groups": entries, "warnings": _as_json(_overview(entries))}
        _complete(result, self._inputs, began)
        return Answer(result, merged.columns if self._task.request.posterior else None)

    def _allowance_left(self) -> Allowance:
        left = self._budget.deadline - time.monotonic()
        if left < -_OVERTIME_SECONDS:
            detail = "The time ran out before this group's turn. Raise `time_limit`."
            raise FitError("time_limit", detail)
        return Allowance(
            self._allowance.time_limit and max(left, _NO_TIME),
            self._allowance.threads,
            self._allowance.progress and (lambda _: self._budget.pulse()),
        )


def _overview(entries: list[dict[str, Any]]) -> list[Notice]:
    """What a user should not have to search a thousand results for."""
    failed = [entry["group"] for entry in entries if entry["error"]]
    unfinished = [
        entry["group"] for entry in entries if (entry["result"] or {}).get("converged") is False
    ]
    return [
        Notice(code, f"{counted(len(names), 'group')} {what}: {listing(names)}.")
        for code, what, names in (
            ("groups_failed", "failed; each has its own `error`", failed),
            ("groups_not_converged", "did not converge", unfinished),
        )
        if names
    ]
