import pytest

from tests.console.deployment import Deployment


@pytest.fixture(scope="session")
def _shared_deployment(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("console")) as deployment:
        yield deployment


@pytest.fixture
def deployment(_shared_deployment):
    yield _shared_deployment
    _shared_deployment.clear()
