"""The HTTP contract as pydantic models, shared by the API, the client and the command line."""

from mixsieve_service.schemas.datasets import Dataset, ReadOptions, TableDescription
from mixsieve_service.schemas.examples import REQUEST_EXAMPLES
from mixsieve_service.schemas.jobs import (
    Job,
    JobKind,
    JobList,
    JobProgress,
    JobStatus,
    RowsFormat,
    rows_format_of,
)
from mixsieve_service.schemas.requests import JobRequest, parse_request
from mixsieve_service.schemas.results import (
    FitResult,
    GroupedResult,
    PathResult,
    PredictResult,
    Result,
)

__all__ = [
    "REQUEST_EXAMPLES",
    "Dataset",
    "FitResult",
    "GroupedResult",
    "Job",
    "JobKind",
    "JobList",
    "JobProgress",
    "JobRequest",
    "JobStatus",
    "PathResult",
    "PredictResult",
    "ReadOptions",
    "Result",
    "RowsFormat",
    "TableDescription",
    "parse_request",
    "rows_format_of",
]
