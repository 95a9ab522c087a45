"""One owner's uploaded data sets."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson

from mixsieve_service.common.refusal import NotFound, Refusal, StoreFull, StoreUnavailable
from mixsieve_service.process.settings import Settings
from mixsieve_service.store import bundles, quotas
from mixsieve_service.store.connection import Store
from mixsieve_service.store.records import FORMAT, DatasetRecord, checked_id, key, new_id


@dataclass(frozen=True)
class Datasets:
    store: Store
    settings: Settings
    owner: str

    def add(self, table: bytes, description: dict[str, Any]) -> DatasetRecord:
        bundles.admit(self.store, {}, {"table": table})
        with bundles.staged(self.store, {}, bulk={"table": table}) as staged:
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
                max_stored_bytes=self.settings.max_stored_bytes_per_key,
            )
        if reply == b"storage_quota":
            raise quotas.storage_quota_exceeded(self.settings)
        if reply == b"incomplete":
            raise StoreUnavailable
        return DatasetRecord.from_reply(reply)

    def page(self, limit: int, cursor: str | None) -> tuple[list[DatasetRecord], str | None]:
        """Data sets from the newest back, and the cursor that continues after them."""
        _index_format_1(self.store)
        reply = self.store.run(
            "list", kind="dataset", owner=self.owner, index="datasets", limit=limit, cursor=cursor
        )
        return DatasetRecord.page_from_reply(reply)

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


def _index_format_1(store: Store) -> None:
    """Once for each store: list the data sets that were uploaded before there were lists."""
    if store.command("HGET", key("metrics"), "datasets_indexed"):
        return
    for name in store.scan(key("dataset", "?" * len(new_id()))):
        store.run("index_dataset", id=name.rpartition(":")[2])
    with suppress(StoreFull):
        store.command("HSET", key("metrics"), "datasets_indexed", 1)


def read_dataset_table(store: Store, dataset_id: str) -> bytes:
    return bundles.read(store, key("dataset", dataset_id, "data"), "table", "data set")
