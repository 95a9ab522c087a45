"""Which server opens a directory, and what is cut from a torn log."""

import pytest

from mixsieve_service.common.refusal import StartupError
from mixsieve_service.supervisor import append_log
from mixsieve_service.supervisor.binary import store_binary


def command(*words):
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%b\r\n" % (len(w), w) for w in words)


SINGLE = command(b"HSET", b"key", b"field", b"*2\r\n\0\0")
TRANSACTION = command(b"MULTI") + SINGLE + command(b"EXEC")
WHOLE = command(b"SELECT", b"0") + TRANSACTION + SINGLE


@pytest.fixture
def files(tmp_path):
    folder = tmp_path / "appendonlydir"
    folder.mkdir()
    (folder / "appendonly.aof.manifest").write_text(
        "file base seq 2 type b\nfile earlier seq 1 type i\nfile log seq 2 type i startoffset 0\n"
    )
    return folder


@pytest.mark.parametrize("padding", [b"", bytes(1), bytes(4096)], ids=len)
@pytest.mark.parametrize("unfinished", [SINGLE, TRANSACTION], ids=["command", "transaction"])
def test_a_write_torn_at_any_byte_is_cut_and_kept(tmp_path, files, unfinished, padding):
    for length in range(len(unfinished)):
        tail = unfinished[:length] + padding
        (files / "log").write_bytes(WHOLE + tail)
        assert append_log.mend(tmp_path) == bool(tail)
        assert (files / "log").read_bytes() == WHOLE
        copies = list(tmp_path.glob("torn-tail-*"))
        assert b"".join(copy.read_bytes() for copy in copies) == tail
        for copy in copies:
            copy.unlink()


def test_damage_before_finished_transactions_is_left_to_the_operator(tmp_path, files, caplog):
    damaged = WHOLE + bytes(100) + TRANSACTION
    (files / "log").write_bytes(damaged)
    assert not append_log.mend(tmp_path)
    assert (files / "log").read_bytes() == damaged
    assert caplog.records[-1].fields["whole_bytes"] == len(WHOLE)


@pytest.fixture
def servers(tmp_path, monkeypatch):
    """Programs that only tell their versions: Redis 7.0 and 7.4 on PATH, Valkey in the cache."""
    places = {
        "Redis server v=7.0.15": tmp_path / "first/redis-server",
        "Redis server v=7.4.2": tmp_path / "second/redis-server",
        "Valkey server v=9.1.0": tmp_path / "mixsieve/valkey/bin/valkey-server",
    }
    for banner, path in places.items():
        path.parent.mkdir(parents=True)
        path.write_text(f"#!/bin/sh\necho {banner}\n")
        path.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'first'}:{tmp_path / 'second'}")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return {path: banner.partition("=")[2] for banner, path in places.items()}


@pytest.mark.parametrize(
    ("snapshot", "version"),
    [
        (b"", "7.0.15"),
        (b"REDIS0010\xfa\x09redis-ver\x067.0.11", "7.0.15"),
        (b"REDIS0011\xfa\x09redis-ver\x057.2.4", "7.4.2"),
        (b"REDIS0011\xfa\x0avalkey-ver\x058.1.4", "9.1.0"),
        (b"VALKEY080\xfa\x0avalkey-ver\x059.1.0", "9.1.0"),
    ],
)
def test_a_directory_stays_with_the_server_that_wrote_it(files, servers, snapshot, version):
    (files / "base").write_bytes(snapshot)
    assert servers[store_binary(files.parent)] == version


def test_a_directory_that_no_server_here_can_read_names_its_own(files, servers):
    (files / "base").write_bytes(b"REDIS0013\xfa\x09redis-ver\x058.6.1")
    with pytest.raises(StartupError, match=r"Redis 8\.6"):
        store_binary(files.parent)
