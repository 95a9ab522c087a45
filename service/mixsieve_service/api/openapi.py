"""The parts of the OpenAPI document that FastAPI cannot see, since routes read their own bodies."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from mixsieve_service.common.problems import Problem
from mixsieve_service.schemas import REQUEST_EXAMPLES, JobRequest

_REQUEST = {"$ref": "#/components/schemas/JobRequest"}
_FILE = {
    "type": "string",
    "format": "binary",
    "description": "CSV, TSV or other text, JSON, JSON Lines, xlsx, Parquet or npy; may be gzipped",
}


def _form(**parts: dict[str, str]) -> dict[str, Any]:
    schema = {"type": "object", "properties": parts, "additionalProperties": False}
    return {"schema": schema | {"required": ["file"]}}


def _body(content: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": content}}


JOB_BODY = _body(
    {
        "application/json": {"schema": _REQUEST, "examples": REQUEST_EXAMPLES},
        "multipart/form-data": _form(file=_FILE, request=_REQUEST)
        | {"encoding": {"request": {"contentType": "application/json"}}},
    }
)
DATASET_BODY = _body(
    {
        "application/octet-stream": {"schema": _FILE},
        "text/csv": {"schema": {"type": "string"}, "example": "value,se\n0.1,0.3\n2.9,0.5\n"},
        "multipart/form-data": _form(file=_FILE),
    }
)


def describe(app: FastAPI, *, needs_key: bool) -> dict[str, Any]:
    document = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    _, extra = models_json_schema(
        [(JobRequest, "validation"), (Problem, "serialization")],
        ref_template="#/components/schemas/{model}",
    )
    document["components"]["schemas"] |= extra["$defs"]
    if not needs_key:
        del document["components"]["securitySchemes"]
        for methods in document["paths"].values():
            for operation in methods.values():
                operation.pop("security", None)
    return document
