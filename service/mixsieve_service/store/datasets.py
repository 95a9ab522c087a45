"""One owner's uploaded data sets."""

from dataclasses import dataclass
from typing import Any

import orjson

from mixsieve_service.common.refusal import NotFound, Refusal, StoreUnavailable
from mixsieve_service.process.settings import Settings
from mixsieve_service.store import bundles
from mixsieve_service.store.connection import Store
from mixsieve_service.store.records import FORMAT, DatasetRecord, checked_id, key, new_id


@dataclass(frozen=True)
class Datasets:
    store: Store
    settings: Settings
    owner: str

    def add(self, table: bytes, description: dict[str, Any]) -> DatasetRecord:
        self.store.admit(len(table))
        with bundles.staged(self.store, {"table": table}) as staged:
            reply = self.store.run(
                "add_dataset",
                staged.rest,
                staged=staged.place,
                id=new_id(),
                format=FORMAT,
                owner=self.owner,
                size=len(table),
                description=orjson.dumps(description).decode(),
                retention=self.settings.retention_seconds,
            )
        if reply is None:
            raise StoreUnavailable
        return DatasetRecord.from_reply(reply)

    def get(self, dataset_id: str) -> DatasetRecord:
        record = key("dataset", checked_id(dataset_id, "data set"))
        reply = self.store.run("get", record=record, owner=self.owner)
        if reply is None:
            raise NotFound("data set")
        return DatasetRecord.from_reply(reply)

    def delete(self, dataset_id: str) -> None:
        waiting = self.store.run(
            "delete_dataset", id=checked_id(dataset_id, "data set"), owner=self.owner
        )
        if waiting is None:
            raise NotFound("data set")
        if waiting:
            raise Refusal(
                409,
                "dataset_in_use",
                f"Unfinished jobs need this data set ({waiting} of them). Wait for them to end, "
                "or cancel them.",
            )


def read_dataset_table(store: Store, dataset_id: str) -> bytes:
    return bundles.read(store, key("dataset", dataset_id, "data"), "table", "data set")
