"""The commands that take a file: the tasks, `fit` and `describe`."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from mixsieve_service.cli.display import say, show_json, watching
from mixsieve_service.cli.finished import Finished, Here, OnService
from mixsieve_service.cli.outputs import check_outputs, part_of, show_answer, write_outputs
from mixsieve_service.cli.planning import Unsettled, planned
from mixsieve_service.cli.report import show_description
from mixsieve_service.cli.request import build_request, overlay_flags
from mixsieve_service.client import Client, JobFailed
from mixsieve_service.client.payloads import name_of
from mixsieve_service.common.limits import Limits
from mixsieve_service.execution import execute, validate
from mixsieve_service.findings import Outputs
from mixsieve_service.process.settings import load_settings
from mixsieve_service.schemas import JobRequest, ReadOptions
from mixsieve_service.schemas.requests import MAX_NAME_LENGTH
from mixsieve_service.tables import Table, read_table, table_from_inline


def run_fit(arguments: Namespace) -> int:
    limits = load_settings()
    request = JobRequest.model_validate(_checked_flags(arguments, limits))
    if arguments.url:
        _fit_on_service(arguments, request, sys.stdin.buffer if arguments.file == "-" else None)
    else:
        table = _table(_content(arguments.file, limits), request.data, request.read, limits)
        validate(request, table, limits)
        _fit_here(arguments, request, table)
    return 0


def run_task(arguments: Namespace) -> int:
    limits = load_settings()
    given = _checked_flags(arguments, limits)
    if "dataset" in given:
        arguments.usage_error("give the data as FILE; `mixsieve fit` takes an uploaded data set")
    content = _content(arguments.file, limits)
    options = ReadOptions.model_validate(given.get("read", {}))
    table = _table(content, given.get("data"), options, limits)
    try:
        request = planned(arguments, given, table, limits, _earlier(arguments, given.get("fit")))
    except Unsettled:
        return 1
    if arguments.dry_run:
        show_json(request.to_dict())
    elif arguments.url:
        _fit_on_service(arguments, request, content)
    else:
        _fit_here(arguments, request, table)
    return 0


def run_describe(arguments: Namespace) -> int:
    request: dict[str, Any] = {"read": {}}
    overlay_flags(request, arguments)
    limits = load_settings()
    table = _table(_content(arguments.file, limits), None, ReadOptions(**request["read"]), limits)
    if arguments.json:
        show_json(table.describe().model_dump(mode="json"))
    else:
        show_description(table.describe())
    return 0


def _checked_flags(arguments: Namespace, limits: Limits) -> dict[str, Any]:
    request, refuse = build_request(arguments, limits), arguments.usage_error
    sources = (arguments.file, request.get("data"), request.get("dataset"))
    if sum(source is not None for source in sources) != 1:
        refuse("give the data once: as FILE, or inside the --request")
    if not arguments.url and (arguments.detach or request.get("dataset") or request.get("webhook")):
        refuse("--detach, --webhook and an uploaded data set need --url")
    if arguments.detach and (arguments.rows or arguments.plots or arguments.report):
        refuse("with --detach, fetch rows, plots and the report later with `mixsieve status`")
    if arguments.rows and request.get("posterior") is False:
        refuse('--rows needs the rows table, which "posterior": false skips')
    is_tree = request.get("kind") == "path" or getattr(arguments, "task", None) == "tree"
    if arguments.level is not None and not is_tree:
        refuse("--level picks a level of a tree: use `mixsieve tree`, or --kind path")
    if arguments.level is not None and request.get("columns", {}).get("group"):
        refuse("each group has its own levels: use --url, then `mixsieve status --group --level`")
    check_outputs(arguments)
    return request


def _content(file: str | None, limits: Limits) -> bytes | None:
    if file is None:
        return None
    with sys.stdin.buffer if file == "-" else Path(file).open("rb") as stream:
        return stream.read(limits.max_body_bytes + 1)


def _table(content: bytes | None, inline: Any, options: ReadOptions, limits: Limits) -> Table:
    if content is None:
        return table_from_inline(inline, limits, options)
    return read_table(content, options, limits)


def _earlier(arguments: Namespace, fit: Any) -> Any:
    if not (isinstance(fit, str) and arguments.url):
        return fit if isinstance(fit, dict) else None
    with Client(arguments.url) as client:
        return client.result(fit).to_dict()


def _name(arguments: Namespace, request: JobRequest) -> str | None:
    has_file = arguments.file not in (None, "-")
    return request.name or (name_of(arguments.file) if has_file else None)


def _fit_here(arguments: Namespace, request: JobRequest, table: Table) -> None:
    with_plots = bool(arguments.plots or arguments.report)
    # As in a worker: BLAS rounds differently on more threads.
    with threadpool_limits(1), watching() as watcher:
        outcome = execute(request, table, progress=watcher.on_progress, with_plots=with_plots)
    _answer(arguments, Here(Outputs.of(outcome, request.to_dict()), _name(arguments, request)))


def _fit_on_service(arguments: Namespace, request: JobRequest, content: Any) -> None:
    """Without `content`, the file is sent from where it lies."""
    fields = {name: value for name, value in request.to_dict().items() if name != "data"}
    if content is not None and (name := _name(arguments, request)):
        fields["name"] = name[:MAX_NAME_LENGTH]
    with Client(arguments.url) as client:
        job = client.submit(content or arguments.file or request.data, **fields)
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
        _answer(arguments, OnService(client, job))


def _answer(arguments: Namespace, job: Finished) -> None:
    show_answer(job, part_of(arguments), as_json=arguments.json)
    write_outputs(arguments, job)
