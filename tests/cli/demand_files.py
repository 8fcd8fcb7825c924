"""Seeded demand files for tests of the commands."""

import random

from lightgrove.model.formats import demands_csv, load_network
from tests.support import random_request


def write_demands(path, topology, count, **fields):
    rng, network = random.Random(5), load_network(topology)
    path.write_text(demands_csv(random_request(rng, network, 6, id=f"d{n}", **fields) for n in range(count)))
    return path
