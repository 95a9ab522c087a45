"""Routes that lead from a question to a request. They start no job."""

from dataclasses import replace
from typing import Any

import orjson
from fastapi import APIRouter, Request
from pydantic import BaseModel, Field, ValidationError

from mixsieve.errors import MixsieveError, bad_option
from mixsieve_service.api.bodies import received
from mixsieve_service.api.context import Authorized, Caller, in_thread
from mixsieve_service.api.errors import documented
from mixsieve_service.common.problems import problem_from
from mixsieve_service.common.refusal import NotFound
from mixsieve_service.common.strict_json import parse_json
from mixsieve_service.execution import validate
from mixsieve_service.questions import TASKS, Plan, Task, explain, plan
from mixsieve_service.questions.full_form import full_form
from mixsieve_service.questions.records import TaskName
from mixsieve_service.schemas import JobRequest
from mixsieve_service.schemas.base import Strict
from mixsieve_service.store.datasets import read_dataset_table
from mixsieve_service.tables import Table

router = APIRouter(prefix="/v1", tags=["tasks"])


class TaskList(BaseModel):
    tasks: list[Task]
    custom: Task = Field(description="The full form, with a variant for each family")


class PlanRequest(Strict):
    """A task, a data set, and what has been settled so far."""

    task: TaskName | None = Field(
        default=None, description="Without it, `request` is whole, and is only described"
    )
    variant: str | None = Field(default=None, description="By default, told from the columns")
    dataset: str | None = Field(default=None, max_length=100, description="An upload's id")
    request: dict[str, Any] = Field(
        default={}, description="Any part of a job's request. A role given as `[]` stays empty."
    )


_BODY = {"application/json": {"schema": PlanRequest.model_json_schema()}}


@router.get("/tasks")
async def list_tasks() -> TaskList:
    """The questions that the service answers, each with the columns that it needs."""
    return TaskList(tasks=list(TASKS.values()), custom=full_form())


@router.post(
    "/plans",
    responses=documented(400, 401, 408, 413, 422, 503),
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
async def make_plan(request: Request, caller: Authorized) -> Plan:
    """Suggest roles, ask what is unclear, check the request, and say what it would fit."""
    limits = caller.context.settings
    async with received(request, limits, parts=("plan",), raw_limit="max_inline_bytes") as parts:
        body = parts["plan"].read() if parts else b""
    asked = await in_thread(caller.context.turn(len(body)), _parse, caller, body)
    try:
        size = 0
        if asked.dataset is not None:
            size = (await in_thread(None, caller.datasets.get, asked.dataset)).size
        return await in_thread(caller.context.turn(size), _plan, caller, asked)
    except NotFound as error:
        raise bad_option("dataset", error.detail, "unknown_dataset") from None


def _parse(caller: Caller, body: bytes) -> PlanRequest:
    caller.context.settings.check("max_inline_bytes", len(body))
    return PlanRequest.model_validate(parse_json(body, caller.context.settings))


def _plan(caller: Caller, asked: PlanRequest) -> Plan:
    if asked.dataset is None:
        return plan(asked.task, None, asked.request, variant=asked.variant)
    table = Table.from_bytes(read_dataset_table(caller.context.store, asked.dataset))
    earlier = _earlier_result(caller, asked.request.get("fit"))
    fitted = earlier and earlier.get("columns")
    made = plan(asked.task, table, asked.request, variant=asked.variant, fitted=fitted)
    if made.questions:
        return made
    # A warm start is looked up and checked when the job is sent.
    whole = made.request | {"start": None} | ({"fit": earlier} if earlier else {})
    try:
        validate(JobRequest.model_validate(whole), table, caller.context.settings)
    except (MixsieveError, ValidationError) as error:
        return replace(made, objection=explain(problem_from(error), made))
    return made


def _earlier_result(caller: Caller, fit: object) -> dict[str, Any] | None:
    if isinstance(fit, str):
        try:
            job = caller.jobs.get(fit)
        except NotFound:
            return None
        is_fit = job.status == "succeeded" and job.kind != "predict"
        fit = orjson.loads(caller.jobs.output(job, "result")) if is_fit else None
    return fit if isinstance(fit, dict) and isinstance(fit.get("columns"), dict) else None
