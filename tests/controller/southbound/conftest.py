import pytest

from tests.controller.southbound.devices import Driving


@pytest.fixture
def driving(devices):
    with Driving(devices.driver()) as running:
        running.clear()
        yield running
