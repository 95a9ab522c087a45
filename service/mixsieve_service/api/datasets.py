"""Routes that take in, describe and delete data sets."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from mixsieve.errors import bad_option
from mixsieve_service.api.bodies import Part, received
from mixsieve_service.api.context import Authorized, Caller, Id, Paging, in_thread
from mixsieve_service.api.errors import documented
from mixsieve_service.api.openapi import DATASET_BODY
from mixsieve_service.process import logs
from mixsieve_service.schemas import Dataset, DatasetList, ReadOptions
from mixsieve_service.store.records import DatasetRecord
from mixsieve_service.tables import read_table

router = APIRouter(prefix="/v1/datasets", tags=["data sets"])


@router.post("", status_code=201, responses=documented(400, 408, 413), openapi_extra=DATASET_BODY)
async def upload_dataset(
    request: Request,
    response: Response,
    caller: Authorized,
    options: Annotated[ReadOptions, Query()],
) -> Dataset:
    """Take in a file for any number of jobs. Its format is told from its bytes."""
    context = caller.context
    await in_thread(None, context.store.admit, 0)
    async with received(
        request, context.settings, parts=("file",), raw_limit="max_body_bytes"
    ) as parts:
        if (file := parts.get("file")) is None:
            raise bad_option("file", "The form needs a part named `file`.", "invalid_request")
        record = await in_thread(context.turn(file.size), _take_in, caller, file, options)
    response.headers["Location"] = f"{context.settings.root_path}{router.prefix}/{record.id}"
    return _describe(record)


@router.get("")
def list_datasets(caller: Authorized, paging: Annotated[Paging, Query()]) -> DatasetList:
    """Your data sets, newest first."""
    records, next_cursor = caller.datasets.page(paging.limit, paging.cursor)
    return DatasetList(datasets=list(map(_describe, records)), next_cursor=next_cursor)


@router.get("/{id}", responses=documented(404))
def get_dataset(dataset_id: Id, caller: Authorized) -> Dataset:
    """A data set's columns, and how its file was read."""
    return _describe(caller.datasets.get(dataset_id))


@router.delete("/{id}", status_code=204, responses=documented(404, 409))
def delete_dataset(dataset_id: Id, caller: Authorized) -> None:
    """Remove a data set, unless an unfinished job needs it. Finished jobs keep their outputs."""
    caller.datasets.delete(dataset_id)
    logs.event("dataset_deleted", dataset=dataset_id)


def _take_in(caller: Caller, file: Part, options: ReadOptions) -> DatasetRecord:
    table = read_table(file.read(), options, caller.context.settings)
    description = table.describe().model_dump(mode="json") | {"name": file.name}
    record = caller.datasets.add(table.to_bytes(), description)
    logs.event("dataset_stored", dataset=record.id, rows=table.shape[0], bytes=record.size)
    return record


def _describe(record: DatasetRecord) -> Dataset:
    return Dataset(**record.model_dump(exclude={"size", "description"}), **record.description)
