import pytest

from tests.support.ledger import Ledger
from tests.support.stack import BareStore


@pytest.fixture(scope="session")
def running_server(tmp_path_factory):
    with BareStore(tmp_path_factory.mktemp("store")) as server:
        yield server


@pytest.fixture
def server(running_server):
    running_server.store.command("FLUSHALL")
    return running_server


@pytest.fixture
def ledger(server):
    return Ledger(server)
