"""The service's settings, read from `MIXSIEVE_*` environment variables."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import parse_qs, unquote, urlsplit

import httpx
import platformdirs
from pydantic import ByteSize, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from mixsieve.core.machine import usable_cores, usable_memory
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.refusal import StartupError

PREFIX = "MIXSIEVE_"
DAY = 86_400

Seconds = Annotated[float, Field(gt=0, le=36_500 * DAY)]


class Settings(BaseSettings, Limits):
    """Each field is set by its name in capitals, after `MIXSIEVE_`. See docs/operations.md."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65_535)
    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    allow_unauthenticated: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    root_path: str = ""
    client_timeout_seconds: Seconds = 60

    redis_url: SecretStr | None = None
    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("mixsieve") / "data")
    store_memory_bytes: ByteSize = Field(
        default_factory=lambda: ByteSize(usable_memory() // 3), ge=2**23
    )
    retention_seconds: Seconds = 7 * DAY
    max_queued_jobs: int = Field(default=10_000, ge=1)
    max_queued_jobs_per_key: int | None = Field(default=None, ge=1)
    max_stored_bytes_per_key: ByteSize | None = Field(default=None, ge=1)
    blob_url: str | None = None
    webhook_hosts: Annotated[tuple[str, ...], NoDecode] = ()

    workers: int = Field(default_factory=usable_cores, ge=1)
    warm_up: bool = True
    max_attempts: int = Field(default=3, ge=1)
    lease_seconds: float = Field(default=10, ge=1, le=DAY)
    checkpoint_seconds: Seconds = 2
    max_job_seconds: Seconds = DAY
    time_limit_grace_seconds: Seconds = 30
    shutdown_grace_seconds: float = Field(default=3, ge=0, le=DAY)

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("api_keys", "allowed_hosts", "webhook_hosts", mode="before")
    @classmethod
    def _split_at_commas(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        items = [item.strip() for item in value.split(",") if item.strip()]
        if not items:
            raise ValueError("give a list separated by commas, or leave it unset")
        return items

    @field_validator("root_path")
    @classmethod
    def _as_prefix(cls, path: str) -> str:
        prefix = f"/{path.strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", prefix, re.ASCII):
            raise ValueError("give a plain path, such as /tools/mixsieve")
        return prefix

    @field_validator("redis_url")
    @classmethod
    def _check_scheme(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("must start with redis://, rediss:// or unix://")
        return url

    @field_validator("blob_url")
    @classmethod
    def _check_place(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"file:///[^?#]+|s3://[\w.-]+(/[^?#]*)?", url):
            raise ValueError("give file:///ABSOLUTE/PATH or s3://BUCKET/PREFIX")
        return url

    @field_validator("webhook_hosts")
    @classmethod
    def _check_hosts(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:]+\])(:\d+)?", host) for host in hosts):
            raise ValueError("give each as HOST or HOST:PORT, without a scheme, path or wildcard")
        return tuple(map(str.lower, hosts))

    def allows_webhook(self, url: str) -> bool:
        """The URL is read by the parser that will post to it."""
        parts = httpx.URL(url)
        host = f"[{parts.host}]" if ":" in parts.host else parts.host
        port = parts.port or (443 if parts.scheme == "https" else 80)
        return host in self.webhook_hosts or f"{host}:{port}" in self.webhook_hosts

    @property
    def store_url(self) -> str:
        if self.redis_url is None:
            raise StartupError(
                "no_store",
                f"Set {PREFIX}REDIS_URL to the store that the API and the workers share, or run "
                "`mixsieve serve`, which starts one of its own.",
            )
        return self.redis_url.get_secret_value()

    @property
    def secrets(self) -> list[str]:
        """The strings that must never reach a log."""
        keys = [key.get_secret_value() for key in self.api_keys]
        url = urlsplit(self.store_url if self.redis_url else "")
        passwords = [url.password or "", *parse_qs(url.query).get("password", [])]
        return [text for text in (*keys, url.query, *passwords, *map(unquote, passwords)) if text]

    def check_exposure(self) -> None:
        """Refuse to open the API to the network by accident."""
        if not (self.api_keys or self.allow_unauthenticated or is_loopback(self.host)):
            raise StartupError(
                "exposed",
                f"Listening on {self.host} would let anyone on the network read and delete jobs. "
                f"Set {PREFIX}API_KEYS, or {PREFIX}ALLOW_UNAUTHENTICATED=true if you mean that.",
            )


def load_settings(**overrides: Any) -> Settings:
    try:
        return Settings(**overrides)
    except ValidationError as error:
        # Values are left out, since they may be secrets.
        faults = [
            f"{PREFIX}{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        ]
        raise StartupError("bad_setting", "; ".join(faults) + ".") from None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
