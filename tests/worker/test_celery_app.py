import pytest

from mixsieve_service.process.settings import Settings
from mixsieve_service.store.connection import Store
from mixsieve_worker.board import Board
from mixsieve_worker.celery_app import create_app
from tests.support.stack import BareStore, free_port

PASSWORD = "p%40ss%2Fw%23rd%25"


@pytest.fixture(scope="module")
def addresses(tmp_path_factory):
    with BareStore(tmp_path_factory.mktemp("store")) as server:
        port = free_port()
        server.store.command("CONFIG", "SET", "bind", "127.0.0.1", "port", port)
        server.store.command("CONFIG", "SET", "requirepass", "p@ss/w#rd%")
        yield {"host": f"127.0.0.1:{port}", "socket": server.store.url.removeprefix("unix://")}


@pytest.mark.parametrize(
    "pattern",
    [
        "redis://:{password}@{host}",
        "redis://default:{password}@{host}/3",
        "redis://{host}?db=4&password={password}&health_check_interval=5",
        "unix://:{password}@{socket}?db=2",
    ],
)
def test_celery_reaches_the_same_database_as_the_ledger(addresses, pattern, monkeypatch):
    for name in ("BROKER_URL", "BROKER_READ_URL", "LOADER", "CONFIG_MODULE"):
        monkeypatch.setenv(f"CELERY_{name}", "memory://")
    url = pattern.format(password=PASSWORD, **addresses)
    Store(url).command("SET", "written through", url)
    board = Board(1, 1)
    with create_app(
        Settings(redis_url=url), board, board.seats[0]
    ).connection_for_read() as connection:
        assert connection.channel().client.get("written through") == url.encode()


def test_a_store_that_could_lose_jobs_is_noticed(addresses):
    store = Store(f"redis://:{PASSWORD}@{addresses['host']}")
    assert store.weaknesses() == []
    store.command("CONFIG", "SET", "appendonly", "no", "maxmemory-policy", "allkeys-lru")
    assert store.weaknesses() == ["appendonly yes", "maxmemory-policy noeviction"]
