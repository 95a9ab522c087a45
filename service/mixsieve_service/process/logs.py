"""Structured logs: one named event a line, with ids but neither users' data nor secrets."""

import json
import logging
import sys
import traceback
from collections.abc import Sequence
from datetime import UTC, datetime

from mixsieve_service.process.settings import Settings

_logger = logging.getLogger("mixsieve")


def event(name: str, level: int = logging.INFO, **fields: object) -> None:
    _logger.log(level, name, extra={"fields": fields})


def failure(name: str, error: BaseException, **fields: object) -> None:
    _logger.error(name, exc_info=error, extra={"fields": fields})


def configure(settings: Settings, component: str) -> None:
    as_text = settings.log_format == "text" or (
        settings.log_format == "auto" and sys.stderr.isatty()
    )
    handler = logging.StreamHandler()
    handler.setFormatter(EventFormatter(component, settings.secrets, as_text=as_text))
    # Libraries stay at WARNING, since their debug lines quote payloads and URLs.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    _logger.setLevel(settings.log_level.upper())


class EventFormatter(logging.Formatter):
    def __init__(self, component: str, secrets: Sequence[str], *, as_text: bool) -> None:
        super().__init__()
        self._component = component
        self._secrets = secrets
        self._as_text = as_text

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level = record.levelname.lower()
        if record.name == _logger.name:
            name, fields = record.getMessage(), dict(getattr(record, "fields", {}))
        else:
            name, fields = record.name, {"message": self._redact(record.getMessage())}
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's message may quote a cell, so only its type and frames are kept.
            fields["error"] = type(error).__name__
            fields["traceback"] = [
                f"{frame.filename}:{frame.lineno} {frame.name}"
                for frame in traceback.extract_tb(error.__traceback__)
            ]
        if self._as_text:
            details = " ".join(f"{key}={json.dumps(value)}" for key, value in fields.items())
            return f"{time} {level:<7} {self._component:<6} {name} {details}"
        head = {"time": time, "level": level, "component": self._component, "pid": record.process}
        return json.dumps({**head, "event": name, **fields})

    def _redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text
