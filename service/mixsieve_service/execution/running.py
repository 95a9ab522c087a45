"""Runs a job's plan in this process, part after part and on one clock."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from mixsieve import Progress
from mixsieve.errors import Notice
from mixsieve_service.execution.inputs import Inputs
from mixsieve_service.execution.plans import ByGroup, Plan, WholeTable
from mixsieve_service.execution.resampled import Resampled
from mixsieve_service.execution.rows import row_blocks
from mixsieve_service.execution.searched import Searched
from mixsieve_service.execution.source import kept_source
from mixsieve_service.execution.tasks import Allowance, Answer, Fitting, Grouping, task_for
from mixsieve_service.plots import available, of_groups, summarize
from mixsieve_service.schemas import JobRequest
from mixsieve_service.tables import Table

_CUT_OFF = (
    "The time, or the store's room, ran out before the rows table and the plots were both ready. "
    'Raise time_limit, or score the rows under this fit with `"kind": "predict"`.'
)


@dataclass(frozen=True)
class Outcome:
    """`rows` is for `stream_rows`. `plot_data` is what the named `plots` are drawn from.

    `source` is a `Source`, for the rows at other levels and the plots of groups.
    """

    result: dict[str, Any]
    rows: list[bytes] | None
    plot_data: bytes | None = None
    plots: list[str] = field(default_factory=list)
    source: bytes | None = None

    def with_warning(self, code: str, message: str) -> Self:
        warnings = [*self.result["warnings"], asdict(Notice(code, message))]
        return replace(self, result=self.result | {"warnings": warnings})


def plan_for(request: JobRequest, table: Table) -> Plan:
    task = task_for(request)
    inputs = Inputs(table, task.roles(table))
    if "group" in inputs.labels:
        return ByGroup(task, inputs)
    if isinstance(task, Grouping):
        return Searched(task, inputs)
    if request.kind == "fit" and request.bootstrap and isinstance(task, Fitting):
        return Resampled(task, inputs)
    return WholeTable(task, inputs)


def execute(
    request: JobRequest,
    table: Table,
    *,
    progress: Callable[[Progress], None] | None = None,
    threads: int | None = None,
    with_plots: bool = True,
    deadline: float | None = None,
    cutoff: float = math.inf,
) -> Outcome:
    """Run a validated request. `progress` may raise to cancel.

    A `deadline`, on the monotonic clock, takes the place of the request's `time_limit`. At the
    `cutoff`, the fit is returned without the outputs that are not ready.
    """
    if deadline is None and request.time_limit is not None:
        deadline = time.monotonic() + request.time_limit
    plan = plan_for(request, table)

    def allowance() -> Allowance:
        left = None if deadline is None else deadline - time.monotonic()
        return Allowance(left, threads, progress, cutoff)

    done: dict[int, Answer] = {}
    while ready := plan.ready(done):
        for answers in plan.run_all(ready, done, allowance):
            done |= answers
    return conclude(plan, done, allowance(), with_plots=with_plots)


def conclude(
    plan: Plan, done: Mapping[int, Answer], allowance: Allowance, *, with_plots: bool = True
) -> Outcome:
    """Combine the answers to all parts, and make the rows table and the data for the plots."""
    answer, inputs, request = plan.combine(done, allowance), plan.inputs, plan.task.request
    warnings = [*map(asdict, inputs.notices), *answer.result["warnings"]]
    result = answer.result | {"warnings": warnings}
    rows = None if answer.columns is None else row_blocks(inputs.labels, answer.columns)
    source = None if rows is None else kept_source(request, inputs)
    outcome = Outcome(result, rows, plots=of_groups(result), source=source)
    wants_plots = with_plots and answer.fitted is not None
    lacks_rows = request.posterior and rows is None
    if lacks_rows or (wants_plots and time.monotonic() > allowance.cutoff):
        return outcome.with_warning("outputs_left_out", _CUT_OFF)
    if answer.fitted is None or not with_plots:
        return outcome
    ids: Any = inputs.labels.get("id")
    plot_data = summarize(
        answer.fitted, inputs.data, threads=allowance.threads, missing=request.missing, ids=ids
    )
    return replace(outcome, plot_data=plot_data, plots=available(answer.fitted))
