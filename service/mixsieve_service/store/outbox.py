"""Webhooks that are yet to be delivered. The script that ends a job writes its letter."""

from dataclasses import dataclass
from typing import Literal

import orjson
from pydantic import BaseModel, Json

from mixsieve_service.store.connection import Store
from mixsieve_service.store.records import Time

Fate = Literal["delivered", "failed", "given_up"]


class Letter(BaseModel, frozen=True):
    id: str
    status: str
    finished_at: Time
    webhook: Json[dict[str, str]]
    tries: int


@dataclass(frozen=True)
class Outbox:
    store: Store

    def take(self, limit: int, seconds: float) -> list[Letter]:
        """Letters that are due. Unless they are settled, they are due again after `seconds`."""
        taken = self.store.run("take_letters", limit=limit, seconds=seconds)
        return [Letter(id=job_id.decode(), **orjson.loads(letter)) for job_id, letter in taken]

    def settle(self, letter: Letter, fate: Fate, delay: float | None = None) -> None:
        self.store.run("settle_letter", id=letter.id, outcome=fate, delay=delay)
