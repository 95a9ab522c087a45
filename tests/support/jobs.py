"""Runs a job in this process, exactly as a worker would."""

import json

import pytest

from mixsieve import InputError
from mixsieve_service.common.limits import Limits
from mixsieve_service.execution import execute, stream_rows, validate
from mixsieve_service.schemas import JobRequest
from mixsieve_service.tables import table_from_inline
from tests.support.tables import read


def prepared(data, limits=None, **request):
    """`data` is a file's text or inline data."""
    limits = limits or Limits()
    table = read(data) if isinstance(data, str | bytes) else table_from_inline(data, limits)
    checked = JobRequest.model_validate(request)
    validate(checked, table, limits)
    return checked, table


def run(data, progress=None, **request):
    return execute(*prepared(data, **request), progress=progress, threads=1)


def refused(data, limits=None, **request):
    """The error at submission."""
    with pytest.raises(InputError) as caught:
        prepared(data, limits, **request)
    return caught.value


def exported(outcome, format):
    return b"".join(stream_rows(outcome.rows, format))


def rows_of(outcome):
    """The rows table, by column."""
    rows = json.loads(exported(outcome, "json"))
    return {name: [row[name] for row in rows] for name in rows[0]}


def codes(result):
    return [warning["code"] for warning in result["warnings"]]
