import pytest

from tests.support.stack import Deployment, Stack


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is end-to-end if it uses a shared deployment, or its module deploys one of its own."""
    for item in items:
        classes = [each for each in vars(item.module).values() if type(each) is type]
        is_shared = {"service", "running_server"} & set(item.fixturenames)
        if is_shared or any(issubclass(each, Deployment) for each in classes):
            item.add_marker("e2e")


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A running `mixsieve serve` with default settings. It is shared: do not kill its parts."""
    with Stack(tmp_path_factory.mktemp("service"), workers=2, shutdown_grace_seconds=0) as stack:
        yield stack


@pytest.fixture(scope="session")
def service_url(service):
    return service.url
