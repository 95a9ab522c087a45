import json
import logging
import sys
from pathlib import Path

import pytest
from starlette.datastructures import Headers

from mixsieve_service.api.access import check_origin
from mixsieve_service.common.refusal import Refusal, StartupError
from mixsieve_service.process.logs import EventFormatter
from mixsieve_service.process.settings import Settings, load_settings


def test_settings_come_from_variables_and_flags_win(monkeypatch):
    for name, value in {"PORT": "1", "WORKERS": "5", "STORE_MEMORY_BYTES": "2GiB"}.items():
        monkeypatch.setenv(f"MIXSIEVE_{name}", value)
    settings = load_settings(port=2)
    assert (settings.port, settings.workers, settings.store_memory_bytes) == (2, 5, 2**31)


@pytest.mark.parametrize(
    ("name", "value"),
    [("REDIS_URL", "http://:hunter2@store"), ("API_KEYS", " , "), ("WORKERS", "0")],
)
def test_a_bad_setting_is_named_but_not_quoted(monkeypatch, name, value):
    monkeypatch.setenv(f"MIXSIEVE_{name}", value)
    with pytest.raises(StartupError, match=f"MIXSIEVE_{name}") as raised:
        load_settings()
    assert "hunter2" not in str(raised.value)


def test_listening_beyond_loopback_takes_keys_or_consent():
    with pytest.raises(StartupError, match="MIXSIEVE_API_KEYS"):
        Settings(host="0.0.0.0").check_exposure()
    Settings(host="0.0.0.0", api_keys="key").check_exposure()
    Settings(host="0.0.0.0", allow_unauthenticated=True).check_exposure()


def test_an_open_service_answers_to_addresses_and_listed_names_only():
    settings = Settings(host="0.0.0.0", allow_unauthenticated=True, allowed_hosts="Lab.example")
    for host in ("192.0.2.7:8000", "lab.example:8000"):
        check_origin(settings, "GET", Headers({"host": host}))
    with pytest.raises(Refusal, match="MIXSIEVE_ALLOWED_HOSTS"):
        check_origin(settings, "GET", Headers({"host": "rebound.example"}))


@pytest.mark.parametrize("as_text", [False, True])
def test_a_log_line_is_one_line_without_secrets_or_an_exceptions_message(as_text):
    settings = Settings(redis_url="redis://:p%40ssword@store", api_keys="open-sesame")
    try:
        raise ValueError("a user's cell")
    except ValueError:
        message = f"Lost {settings.store_url}\nas p@ssword, open-sesame"
        record = logging.LogRecord("kombu", logging.ERROR, "", 0, message, (), sys.exc_info())
    line = EventFormatter("worker", settings.secrets, as_text=as_text).format(record)
    assert not any(text in line for text in ("ssword", "sesame", "user's cell", "\n"))
    assert "ValueError" in (line if as_text else json.loads(line)["error"])


def test_every_setting_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in page] == []
