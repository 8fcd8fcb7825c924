import pytest

from tests.console.site import Site


@pytest.fixture(scope="session")
def _shared_site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("console")) as site:
        yield site


@pytest.fixture
def site(_shared_site):
    yield _shared_site
    _shared_site.clear()
