"""What the store holds, and under which keys. `lua/prelude/` spells the same names."""

import re
import secrets
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, Json

from mixsieve_service.common.refusal import NotFound, Refusal

FORMAT = 2
TASK_NAME = "mixsieve.run"
ENDINGS_CHANNEL = "mixsieve:ended"
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Lane = Literal["short", "long"]
LANES: tuple[Lane, ...] = get_args(Lane)
# A job that needs more processor time than this belongs in the long lane.
SHORT_JOB_SECONDS = 1.0


def new_id() -> str:
    return secrets.token_hex(16)


def checked_id(given: str, thing: str) -> str:
    """An id from outside. Any other text could name another of the store's keys."""
    if not re.fullmatch("[0-9a-f]{32}", given):
        raise NotFound(thing)
    return given


def key(*parts: str) -> str:
    return ":".join(("mixsieve", *parts))


def as_fields(reply: list[bytes]) -> dict[str, str]:
    """A hash, from the flat list in which a script returns it."""
    return {
        name.decode(): value.decode() for name, value in zip(reply[::2], reply[1::2], strict=True)
    }


Time = Annotated[datetime, BeforeValidator(lambda text: EPOCH + timedelta(microseconds=int(text)))]


class Record(BaseModel, frozen=True):
    id: str
    created_at: Time

    @classmethod
    def from_reply(cls, reply: list[bytes]) -> Self:
        fields = as_fields(reply)
        if int(fields["format"]) > FORMAT:
            raise Refusal(
                409,
                "newer_format",
                f"This record has format {fields['format']}, and this release of mixsieve reads "
                f"up to format {FORMAT}. Upgrade the API and the workers.",
            )
        return cls.model_validate(fields)

    @classmethod
    def page_from_reply(cls, reply: list[Any]) -> tuple[list[Self], str | None]:
        records, next_cursor = reply
        return list(map(cls.from_reply, records)), next_cursor and next_cursor.decode()


class JobRecord(Record, frozen=True):
    kind: str
    # Stored under another word, which keeps workers of format 1 away.
    status: Annotated[str, BeforeValidator(lambda word: "queued" if word == "waiting" else word)]
    attempts: int
    started_at: Time | None = None
    finished_at: Time | None = None
    expires_at: Time | None = None
    dataset: str | None = None
    name: str | None = None
    request: Json[dict[str, Any]] | None = None
    progress: Json[dict[str, Any]] | None = None
    parts_done: int = 0
    parts_total: int | None = None  # None while the job is run whole.
    seconds: float = 0
    seconds_left: float | None = None
    has_checkpoint: bool = False
    error: Json[dict[str, Any]] | None = None
    small_result: bytes | None = None  # Not stored here, but read along with the record.
    row_blocks: int | None = None
    plots: Json[list[str]] = []

    @property
    def ended(self) -> bool:
        return self.finished_at is not None


class DatasetRecord(Record, frozen=True):
    expires_at: Time
    size: int
    description: Json[dict[str, Any]]
