"""What a small network keeps from one search for the next must not change any plan."""

import random

from lightgrove.algorithms import Options, Problem, admit
from lightgrove.algorithms.grove import topology
from lightgrove.model import Blocked, Book
from lightgrove.model.formats import load_network
from tests.support import random_request


def outcomes():
    network = load_network("cost239").with_slots(40)
    network, rng, found = network.with_splitters(network.highest_degree(3)), random.Random(0), []
    requests = [
        random_request(rng, network, 3, id=f"s{number}", protection=protection)
        for number, protection in enumerate(["shared", "none", "dedicated", "1+1"] * 20)
    ]
    book = Book(network)
    for request in requests * 3:
        book.remove(request.id)
        try:
            found.append(admit(Problem(request, book, Options(iterations=rng.choice([0, 20])))))
        except Blocked as blocked:
            found.append(blocked.reason)
    return topology.topology_of(network).is_small, found


def test_reused_tables_and_distances_give_the_plans_of_new_ones(monkeypatch):
    reused, plans = outcomes()
    monkeypatch.setattr(topology, "SMALL_FIBRES", 0)
    assert reused and outcomes() == (False, plans)
    assert 0 < sum(isinstance(one, str) for one in plans) < len(plans)
