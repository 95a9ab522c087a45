"""The commands that take a file: `fit`, `cluster` and `describe`."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from threadpoolctl import threadpool_limits

from mixsieve_service.cli.display import say, show_json, watching
from mixsieve_service.cli.outputs import check_outputs, download_outputs, write_outputs
from mixsieve_service.cli.report import show_description, show_result
from mixsieve_service.cli.request import build_request, overlay_flags
from mixsieve_service.client import Client, JobFailed
from mixsieve_service.common.limits import Limits
from mixsieve_service.execution import execute, validate
from mixsieve_service.process.settings import load_settings
from mixsieve_service.schemas import JobRequest, ReadOptions, Result
from mixsieve_service.tables import Table, read_table, table_from_inline


def run_fit(arguments: Namespace) -> int:
    limits = load_settings()
    request = build_request(arguments, limits)
    sources = (arguments.file, request.get("data"), request.get("dataset"))
    if sum(source is not None for source in sources) != 1:
        arguments.usage_error("give the data once: as FILE, or inside the --request")
    if not arguments.url and (arguments.detach or request.get("dataset")):
        arguments.usage_error("--detach and an uploaded data set need --url")
    if arguments.detach and (arguments.rows or arguments.plots):
        arguments.usage_error("with --detach, fetch rows and plots later with `mixsieve status`")
    if arguments.rows and request.get("posterior") is False:
        arguments.usage_error('--rows needs the rows table, which "posterior": false skips')
    check_outputs(arguments)
    checked = JobRequest.model_validate(request)
    if arguments.url:
        _fit_on_service(arguments, checked)
    else:
        _fit_here(arguments, checked, limits)
    return 0


run_cluster = run_fit


def run_describe(arguments: Namespace) -> int:
    request: dict[str, Any] = {"read": {}}
    overlay_flags(request, arguments)
    description = _read(arguments.file, ReadOptions(**request["read"]), load_settings()).describe()
    if arguments.json:
        show_json(description.model_dump(mode="json"))
    else:
        show_description(description)
    return 0


def _read(file: str, options: ReadOptions, limits: Limits) -> Table:
    with sys.stdin.buffer if file == "-" else Path(file).open("rb") as stream:
        return read_table(stream.read(limits.max_body_bytes + 1), options, limits)


def _fit_here(arguments: Namespace, request: JobRequest, limits: Limits) -> None:
    if request.data is None:
        table = _read(arguments.file, request.read, limits)
    else:
        table = table_from_inline(request.data, limits, request.read)
    validate(request, table, limits)
    # As in a worker: BLAS rounds differently on more threads.
    with threadpool_limits(1), watching() as watcher:
        outcome = execute(
            request, table, progress=watcher.on_progress, with_plots=bool(arguments.plots)
        )
    _show(arguments, TypeAdapter(Result).validate_python(outcome.result))
    write_outputs(arguments, outcome)


def _fit_on_service(arguments: Namespace, request: JobRequest) -> None:
    data = sys.stdin.buffer if arguments.file == "-" else arguments.file or request.data
    fields = {name: value for name, value in request.to_dict().items() if name != "data"}
    with Client(arguments.url) as client:
        job = client.submit(data, **fields)
        if arguments.detach:
            say(job.model_dump_json() if arguments.json else job.id)
            return
        try:
            with watching() as watcher:
                job = client.wait(job, progress=watcher.on_job)
        except KeyboardInterrupt:
            say(f"Job {job.id} is {client.cancel(job).status}.", aside=True)
            raise
        if job.result is None:
            raise JobFailed(job)
        say(f"Job {job.id}", aside=True)
        _show(arguments, job.result)
        download_outputs(arguments, client, job)


def _show(arguments: Namespace, result: Result) -> None:
    if arguments.json:
        show_json(result.to_dict())
    else:
        show_result(result)
