import pytest

from tests.controller.core.random_walk import walk


@pytest.mark.parametrize("seed", range(3))
def test_a_random_walk_of_requests_and_faults_keeps_every_promise(seed):
    counts = walk(seed)
    assert all(counts[key] for key in ("add", "cut", "restart", "protected", "trial cuts")), counts
    assert counts["reroute"] and counts["change_topology"], counts
    assert counts["trial cuts without the controller"], counts


@pytest.mark.parametrize("seed", [0, 1])
def test_so_does_one_with_noise_regenerators_and_guard_bands(seed):
    counts = walk(seed, impaired=True)
    assert all(counts[key] for key in ("add", "cut", "restart", "regenerated", "trial cuts")), counts
