import pytest

from tests.support.stack import Stack


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A running `mixsieve serve` with default settings. It is shared: do not kill its parts."""
    with Stack(tmp_path_factory.mktemp("service"), workers=2) as stack:
        yield stack


@pytest.fixture(scope="session")
def service_url(service):
    return service.url
