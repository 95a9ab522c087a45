"""What a program can see of the mixsieve that is being imported, as JSON values."""

import contextlib
import dataclasses
import inspect
import io
import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel

import mixsieve
import mixsieve_service
from mixsieve_service.api.app import create_app
from mixsieve_service.cli import main
from mixsieve_service.schemas import JobRequest

PINNED = Path(__file__).parent / "pinned"
COMMANDS = ("", "fit", "describe", "status", "cancel", "jobs", "serve", "api", "worker", "demo")


def pinned(name):
    return json.loads((PINNED / f"{name}.json").read_text())


def _settings_class():
    """Its module is internal, and differs between releases."""
    modules = pkgutil.walk_packages(mixsieve_service.__path__, "mixsieve_service.")
    return next(import_module(m.name).Settings for m in modules if m.name.endswith(".settings"))


def settings():
    """Each variable's default; null where it depends on the machine."""
    return {
        f"MIXSIEVE_{name.upper()}": None if field.default_factory else repr(field.default)
        for name, field in _settings_class().model_fields.items()
    }


def openapi():
    with_keys = _settings_class()(redis_url="unix:///never/opened", api_keys="key")
    return create_app(with_keys).openapi()


def request_texts():
    """Stored idempotency keys hold a hash of this text, so a retry must give the same."""
    roles = ("group", "id", "trials", "exposure", "correlation", "se", "weight", "value")
    common = {
        "seed": 1,
        "posterior": {"thresholds": [1], "quantiles": [0.5]},
        "missing": "drop",
        "time_limit": 9,
        "max_iterations": 9,
        "proof_budget": 1e3,
        "tolerance": 1,
        "algorithm": "em",
        "support": {"step": 1, "stop": 2, "start": 0, "type": "grid"},
        "read": {"header": True},
        "model": {"delta": 1, "sd": 2},
        "data": [1, 2.5],
        "columns": dict.fromkeys(roles, "a"),
    }
    requests = {
        "fit": common | {"bootstrap": {"replicates": 9}, "components": 2, "refine": "atoms"},
        "path": common | {"deltas": [1]},
        "predict": {"fit": "a", "posterior": False, "missing": "drop", "dataset": "b"},
    }
    return {
        kind: JobRequest.model_validate(fields | {"kind": kind}).model_dump_json(exclude_unset=True)
        for kind, fields in requests.items()
    }


def flags(command):
    """Each flag that `--help` lists, with its choices if it lists those."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main([*command.split(), "--help"])
    found = {}
    for entry in re.findall(r"^  (-.*?)(?:  |$)", printed.getvalue(), re.MULTILINE):
        choices = re.search(r"\{(.*)\}", entry)
        for flag in re.findall(r"--[a-z-]+", entry):
            found[flag] = choices[1].split(",") if choices else []
    return found


def parameters(function):
    """[name, kind, default] of each. Objects, such as the default model, stand as their class."""

    def shown(default):
        if default is inspect.Parameter.empty:
            return "required"
        is_plain = isinstance(default, str | int | float | tuple | None)
        return repr(default) if is_plain else type(default).__name__

    listed = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, shown(each.default)] for each in listed]


def members(cls):
    """The names of a class's fields, methods and properties, less those of its framework."""
    if issubclass(cls, BaseModel):
        names = {*cls.model_fields, *dir(cls)} - set(dir(BaseModel))
    elif dataclasses.is_dataclass(cls):
        names = {*(field.name for field in dataclasses.fields(cls)), *dir(cls)}
    else:
        names = set(dir(cls)) - set(dir(OSError))
    return sorted(name for name in names if not name.startswith("_"))


def run(case, folder):
    """The result and the rows table, by columns, of a case's `data`, `request` and `flags`."""
    data, request, rows = (folder / name for name in ("data.json", "request.json", "rows.json"))
    data.write_text(json.dumps(case["data"]))
    request.write_text(json.dumps(case.get("request", {})))
    arguments = ["fit", data, "--request", request, "--rows", rows, "--json"]
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed):
        assert main([*map(str, arguments), *case.get("flags", "").split()]) == 0
    table = json.loads(rows.read_text())
    return json.loads(printed.getvalue()), {name: [row[name] for row in table] for name in table[0]}


def scored(saved, data):
    """What the library makes of these rows under a saved fit or path."""
    fit = (
        mixsieve.Path.from_dict(saved).best if "levels" in saved else mixsieve.Fit.from_dict(saved)
    )
    roles = {}
    for role, names in saved["columns"].items():
        is_list = isinstance(names, list)
        roles[role] = list(zip(*map(data.get, names), strict=True)) if is_list else data[names]
    roles.pop("id", None)
    rows = mixsieve.Data(**roles)
    return {
        "loglik": fit.predict(rows, missing="drop").loglik,
        "gradient": fit.gradient(rows, fit.atoms, missing="drop").tolist(),
    }
