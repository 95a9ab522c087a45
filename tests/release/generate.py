"""Pins the mixsieve that Python imports. To pin another checkout, put its sources first:

    PYTHONPATH=$OTHER/solver:$OTHER/service:$OTHER/worker python -m tests.release.generate

The files in `pinned/` come from release 1.0.0. Change a value only to correct a wrong result.
"""

import dataclasses
import inspect
import json
import tempfile
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel

import mixsieve
from tests.release import cases, observe

_NEW_ROWS = 5
_EXTRAS = "--quantiles 0.1,0.9 --thresholds 1 --missing drop"
# The other methods of families and supports are the solver's business.
_OF_A_FAMILY = {"name", "to_dict", "roles", "required_roles", "atom_name", "multivariate"}


def _public_objects():
    for package in ("mixsieve", "mixsieve_service", "mixsieve_service.schemas"):
        module = import_module(package)
        yield from ((f"{package}:{name}", getattr(module, name)) for name in module.__all__)
    for part in ("datasets", "jobs", "options", "results"):
        module = import_module(f"mixsieve_service.schemas.{part}")
        for name, value in inspect.getmembers(module, inspect.isclass):
            if value.__module__ == module.__name__ and issubclass(value, BaseModel):
                yield f"{module.__name__}:{name}", value


def _describe(value):
    if inspect.isfunction(value):
        return {"parameters": observe.parameters(value)}
    if not inspect.isclass(value):
        return {}
    names = observe.members(value)
    if value.__module__.split(".")[-1] == "supports" or hasattr(value, "atom_name"):
        kept = _OF_A_FAMILY | {field.name for field in dataclasses.fields(value)}
        names = [name for name in names if name in kept]
    methods = [name for name in names if inspect.isroutine(getattr(value, name, None))]
    described = {
        "members": names,
        "methods": {name: observe.parameters(getattr(value, name)) for name in methods},
    }
    if issubclass(value, Exception):
        described["bases"] = [base.__name__ for base in value.__mro__]
    if not issubclass(value, BaseModel):
        described["parameters"] = observe.parameters(value)
    return described


def _without_prose(node):
    if isinstance(node, list):
        return [_without_prose(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: _without_prose(value)
        for key, value in node.items()
        if key != "examples" and not (key in ("description", "title") and isinstance(value, str))
    }


def _golden(case, data, folder):
    result, rows = observe.run(case | {"data": data}, folder)
    new_rows = {name: cells[:_NEW_ROWS] for name, cells in data.items()}
    scoring = {"data": new_rows, "request": {"kind": "predict", "fit": result}, "flags": _EXTRAS}
    if result.get("model", {}).get("family") == "likelihood":
        scoring["flags"] = ""
    predicted, predicted_rows = observe.run(scoring, folder)
    return case | {
        "result": result,
        "row_columns": list(rows),
        "prediction": {"data": new_rows, "flags": scoring["flags"]}
        | {"result": predicted, "rows": predicted_rows},
        "library": None if "groups" in result else observe.scored(result, new_rows),
    }


def _write(name, entries):
    """An entry to a line, so that a change shows where it is."""
    lines = (f"{json.dumps(k)}:{json.dumps(v, separators=(',', ':'))}" for k, v in entries.items())
    (observe.PINNED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    print(f"Pinning {Path(mixsieve.__file__).parent}")
    document = _without_prose(observe.openapi())
    _write("routes", document["paths"])
    _write("schemas", document["components"]["schemas"])
    _write("names", {name: _describe(value) for name, value in _public_objects()})
    _write("flags", {command: observe.flags(command) for command in observe.COMMANDS})
    _write("settings", observe.settings())
    _write("requests", observe.request_texts())
    tables = cases.tables()
    _write("tables", tables)
    with tempfile.TemporaryDirectory() as folder:
        golden = {
            name: _golden(case, tables[case["table"]], Path(folder))
            for name, case in cases.CASES.items()
        }
    _write("results", golden)


if __name__ == "__main__":
    main()
