"""What the store holds, and under which keys. `lua/prelude.lua` spells the same names."""

import re
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, Self, get_args

import orjson

from mixsieve_service.common.refusal import NotFound, Refusal

FORMAT = 1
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


@dataclass(frozen=True)
class JobRecord:
    id: str
    kind: str
    status: str
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    attempts: int
    dataset: str | None
    progress: dict[str, Any] | None
    error: dict[str, Any] | None
    row_blocks: int | None
    plots: list[str]

    @property
    def ended(self) -> bool:
        return self.finished_at is not None

    @classmethod
    def from_reply(cls, reply: list[bytes]) -> Self:
        fields = _in_known_format(reply)
        return cls(
            id=fields["id"],
            kind=fields["kind"],
            status=fields["status"],
            created_at=_time(fields["created_at"]),
            started_at=_optional_time(fields.get("started_at")),
            finished_at=_optional_time(fields.get("finished_at")),
            expires_at=_optional_time(fields.get("expires_at")),
            attempts=int(fields["attempts"]),
            dataset=fields.get("dataset"),
            progress=orjson.loads(fields.get("progress", "null")),
            error=orjson.loads(fields.get("error", "null")),
            row_blocks=orjson.loads(fields.get("row_blocks", "null")),
            plots=orjson.loads(fields.get("plots", "[]")),
        )


@dataclass(frozen=True)
class DatasetRecord:
    id: str
    created_at: datetime
    expires_at: datetime
    size: int
    description: dict[str, Any]

    @classmethod
    def from_reply(cls, reply: list[bytes]) -> Self:
        fields = _in_known_format(reply)
        return cls(
            id=fields["id"],
            created_at=_time(fields["created_at"]),
            expires_at=_time(fields["expires_at"]),
            size=int(fields["size"]),
            description=orjson.loads(fields["description"]),
        )


def _in_known_format(reply: list[bytes]) -> dict[str, str]:
    fields = as_fields(reply)
    if int(fields["format"]) > FORMAT:
        raise Refusal(
            409,
            "newer_format",
            f"This record has format {fields['format']}, and this release of mixsieve reads up to "
            f"format {FORMAT}. Upgrade the API and the workers.",
        )
    return fields


def _time(microseconds: str) -> datetime:
    return EPOCH + timedelta(microseconds=int(microseconds))


def _optional_time(microseconds: str | None) -> datetime | None:
    return None if microseconds is None else _time(microseconds)
