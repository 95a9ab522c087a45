"""Runs a job's plan in this process, part after part and on one clock."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from mixsieve import Progress
from mixsieve_service.execution.plans import plan_for
from mixsieve_service.execution.rows import row_blocks
from mixsieve_service.execution.tasks import Allowance, Answer
from mixsieve_service.plots import available, summarize
from mixsieve_service.schemas import JobRequest
from mixsieve_service.tables import Table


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
    plan = plan_for(request, table)
    began = time.monotonic()

    def allowance() -> Allowance:
        spent = time.monotonic() - began
        return Allowance(request.time_limit and request.time_limit - spent, threads, progress)

    done: dict[int, Answer] = {}
    while ready := plan.ready(done):
        done |= {part: plan.run(part, allowance()) for part in ready}
    answer, inputs = plan.combine(done, allowance()), plan.inputs

    warnings = [*map(asdict, inputs.notices), *answer.result["warnings"]]
    result = answer.result | {"warnings": warnings}
    rows = None if answer.columns is None else row_blocks(inputs.labels, answer.columns)
    if answer.fitted is None or not with_plots:
        return Outcome(result, rows)
    plot_data = summarize(answer.fitted, inputs.data, threads=threads)
    return Outcome(result, rows, plot_data, available(answer.fitted))
