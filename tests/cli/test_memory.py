"""Large networks under a limit on memory."""

import resource

import pytest

from lightgrove.model.formats import save_network
from lightgrove.studies.bench.commands import ring_with_chords
from tests.support import lightgrove


def within_two_gigabytes():
    resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9, 2 * 10**9))


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    save_network(ring_with_chords(5000, 1), path := tmp_path_factory.mktemp("large") / "network.json")
    return path


def test_a_route_on_5000_nodes_fits(large):
    request = "--source", 0, "--to", "1200,2500", "--protection", "shared", "--iterations", 0
    assert "1 routed" in lightgrove("route", large, *request, preexec_fn=within_two_gigabytes).stdout


def test_running_out_of_memory_takes_one_line(large):
    request = "--source", 0, "--to", "1", "--algorithm", "appf"
    said = lightgrove("route", large, *request, status=2, preexec_fn=within_two_gigabytes).stderr
    assert said.startswith("lightgrove: out of memory") and said.count("\n") == 1
