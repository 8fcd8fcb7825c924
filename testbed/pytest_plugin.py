"""The fixture `optical_network`. Pytest loads this file in every run, so it imports nothing of ours until then."""

import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import pytest

if TYPE_CHECKING:
    from .optical_network import OpticalNetwork

# Not in pytest's stash, whose absence before version 7 would break even the runs that do not use us.
_STARTED = WeakKeyDictionary[object, list["OpticalNetwork"]]()


@pytest.fixture
def optical_network(request: pytest.FixtureRequest) -> Iterator[Callable[..., "OpticalNetwork"]]:
    """Start an emulated optical network and its controller: `net = optical_network("cost239")`.

    It takes the arguments of `lightgrove.testbed.OpticalNetwork`. All that it starts ends with the test.
    """
    from .optical_network import OpticalNetwork

    started = _STARTED.setdefault(request.node, [])
    with ExitStack() as stack:

        def start(*arguments: Any, **options: Any) -> OpticalNetwork:
            started.append(network := OpticalNetwork(*arguments, **options))
            stack.callback(network.close)
            return network

        yield start


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """A failure shows the recent events of the test's networks, also of those that its own fixtures made."""
    report = (yield).get_result()
    if report.failed and (module := sys.modules.get(f"{__package__}.optical_network")):
        given = [
            one for one in getattr(item, "funcargs", {}).values() if isinstance(one, module.OpticalNetwork)
        ]
        networks = list(dict.fromkeys([*_STARTED.get(item, []), *given]))
        for number, network in enumerate(networks, 1):
            title = f"Recent events of optical network {number}" if networks[1:] else "Recent optical events"
            report.sections.append((title, "\n".join(network.recent_events())))
