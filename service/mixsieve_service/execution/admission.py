"""What can be known of a job before it runs: whether it is refused, and roughly what it costs."""

from mixsieve import Data, InputError
from mixsieve_service.common.limits import Limits
from mixsieve_service.execution.inputs import Inputs
from mixsieve_service.execution.tasks import Task, task_for
from mixsieve_service.schemas import JobRequest
from mixsieve_service.tables import Table
from mixsieve_service.tables.grid import BYTES_PER_CELL

# An answer is held as an array, in a block, and on its way to the store.
_BYTES_PER_ANSWER = 24
_FIXED_ROW_COLUMNS = 8

_SECONDS_PER_FIT = 0.01
_SECONDS_PER_CELL = 3e-6
_USUAL_LEVELS = _USUAL_CLUSTERS = 20
_USUAL_MODELS = 200
_FITS_PER_COVARIATE = 10
_SLOWDOWN_OF_EM = 200


def validate(request: JobRequest, table: Table, limits: Limits) -> None:
    """Raise for whatever can be refused without fitting. Faults within a group are left to it."""
    task = task_for(request)
    roles = task.roles(table)
    # One column may be named many times over, as the errors of several values.
    columns = max(table.shape[1], sum(map(len, roles.columns.values())))
    held = BYTES_PER_CELL * table.shape[0] * columns
    limits.check("max_memory_bytes", held)
    inputs = Inputs(table, roles)
    if request.posterior:
        held += _BYTES_PER_ANSWER * len(inputs.data) * _row_columns(task, inputs.data)
    limits.check("max_support_points", task.support_points(inputs.data), "support")
    if "group" not in inputs.labels:
        limits.check("max_memory_bytes", held + task.memory(inputs.data))
        task.check(inputs.checked(), None)
        return
    limits.check("max_groups", inputs.count_groups(), "columns.group")
    largest = max(inputs.split(request.missing), key=lambda group: len(group.rows))
    rows = inputs.data.take(largest.rows)
    limits.check("max_memory_bytes", held + task.memory(rows))
    _refuse_what_no_group_could_do(task, rows, largest.name)


def _row_columns(task: Task, data: Data) -> int:
    dimension = task.family.space_of(data).dimension
    per_dimension = 2 + len(task.extras.quantiles) + len(task.extras.thresholds)
    memberships = _USUAL_CLUSTERS if task.extras.memberships else 0
    return _FIXED_ROW_COLUMNS + memberships + per_dimension * dimension


def _refuse_what_no_group_could_do(task: Task, rows: Data, group: str) -> None:
    try:
        task.check(rows, group)
    except InputError as error:
        if any(
            (fault.field or "").startswith(("columns", "support", "start"))
            for fault in error.faults
        ):
            raise


def estimate_cost(request: JobRequest, shape: tuple[int, int]) -> float:
    """Seconds of processor time, to an order of magnitude: enough to choose a queue."""
    rows, columns = shape
    value = request.columns.value if request.columns else None
    dimension = 1 if isinstance(value, str) else len(value) if value else columns
    reading = _SECONDS_PER_CELL * rows * dimension
    if request.kind == "predict":
        return reading
    fits = 1 + (2 * request.bootstrap.replicates if request.bootstrap else 0)
    if request.kind == "path":
        fits *= len(request.deltas) if request.deltas else _USUAL_LEVELS
    if request.kind == "cluster":
        fits *= _USUAL_MODELS
    if request.algorithm == "em":
        fits *= _SLOWDOWN_OF_EM
    if covariates := request.columns and request.columns.covariate:
        fits *= _FITS_PER_COVARIATE * (1 if isinstance(covariates, str) else len(covariates))
    fitting = fits * (_SECONDS_PER_FIT + reading * dimension)
    return reading + min(fitting, request.time_limit or fitting)
