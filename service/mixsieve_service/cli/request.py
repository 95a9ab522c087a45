"""Builds a job request from a request file and the flags."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from mixsieve.errors import bad_option
from mixsieve_service.cli.arguments import REQUEST_PREFIX
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.strict_json import parse_json


def build_request(arguments: Namespace, limits: Limits) -> dict[str, Any]:
    request = _read_object(arguments.request, limits) if arguments.request else {}
    overlay_flags(request, arguments)
    for name, value in arguments.parameter:
        _set(request, ["model", name], value)
    for word, bound in arguments.censored_word:
        _set(request, ["censored", word], bound)
    if arguments.support:
        request["support"] = {"type": arguments.support}
    if arguments.grid:
        start, stop, step = arguments.grid
        request["support"] = {"type": "grid", "start": start, "stop": stop, "step": step}
    if arguments.start:
        request["start"] = _saved(arguments.start, arguments, limits)
    if arguments.fit:
        request["fit"] = _saved(arguments.fit, arguments, limits)
        request.setdefault("kind", "predict")
    return request


def overlay_flags(request: dict[str, Any], arguments: Namespace) -> None:
    for destination, value in vars(arguments).items():
        if destination.startswith(REQUEST_PREFIX):
            _set(request, destination.removeprefix(REQUEST_PREFIX).split("."), value)


def _set(request: dict[str, Any], path: list[str], value: Any) -> None:
    *parents, name = path
    for parent in parents:
        if not isinstance(request.get(parent), dict):
            request[parent] = {}
        request = request[parent]
    request[name] = value


def _saved(given: str, arguments: Namespace, limits: Limits) -> str | dict[str, Any]:
    is_id = arguments.url and not Path(given).exists()
    return given if is_id else _read_object(Path(given), limits)


def _read_object(file: Path, limits: Limits) -> dict[str, Any]:
    content = parse_json(file.read_bytes(), limits)
    if not isinstance(content, dict):
        raise bad_option("request", f"{file} must hold one JSON object.")
    return content
