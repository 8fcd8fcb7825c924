"""What tests in every folder share."""

import json
import math
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from lightgrove.model import (
    OPENROADM_MODES,
    Grid,
    Kind,
    Link,
    Modulation,
    Network,
    Node,
    Request,
    SignalQuality,
)

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"  # other people's files, which the project may not hold
LIGHTGROVE = [sys.executable, "-m", "lightgrove.cli"]

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data in ../shared is absent")


def lightgrove(*arguments, status=0, **options):
    """Run the command as a user would."""
    done = subprocess.run([*LIGHTGROVE, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def lightgrove_json(*arguments, **options):
    return json.loads(lightgrove(*arguments, "--json", **options).stdout)


def network_of(links, slots=320, converters=(), **kinds):
    """From text such as "s-a:2 a-b a>s:5": lengths default to 1, `>` is one-way. Kinds as dac="a b"."""
    made = []
    for word in links.split():
        ends, _, km = word.partition(":")
        a, b = ends.replace(">", "-").split("-")
        twins = sum((link.a, link.b) == (a, b) for link in made)
        name = f"{a}-{b}" + (f"#{twins + 1}" if twins else "")
        made.append(Link(a, b, int(km or 1), id=name, directed=">" in ends))
    kind_of = {name: Kind(kind) for kind, names in kinds.items() for name in names.split()}
    nodes = [
        Node(name, kind_of.get(name, Kind.MC), name in converters)
        for name in Network.from_links(made).node_number
    ]
    return Network(nodes, made, Grid(slots))


def random_network(
    seed, nodes=8, chords=5, kinds=tuple(Kind), converters=0.0, one_way=0.0, risks=0, slots=320
):
    """A two-way ring with random chords, which may be parallel, one-way, or share a duct."""
    rng = random.Random(seed)
    names = [f"n{number}" for number in range(nodes)]
    pairs = [(names[number - 1], names[number]) for number in range(nodes)]
    pairs += [tuple(rng.sample(names, 2)) for _ in range(chords)]
    ducts = [rng.sample(range(len(pairs)), 2) for _ in range(risks)]
    links = [
        Link(
            a,
            b,
            rng.randrange(50, 500),
            id=f"l{number}",
            directed=number >= nodes and rng.random() < one_way,
            risks=[f"duct{place}" for place, duct in enumerate(ducts) if number in duct],
        )
        for number, (a, b) in enumerate(pairs)
    ]
    return Network(
        [Node(name, rng.choice(kinds), rng.random() < converters) for name in names], links, Grid(slots)
    )


def noisy(network, gsnr_db=25, margin_db=0, **by_link):
    """With OpenROADM's modes. A link's GSNR is given as s_a=20."""
    links = [replace(link, gsnr_db=by_link.get(link.id.replace("-", "_"), gsnr_db)) for link in network.links]
    return replace(network, links=links, modes=OPENROADM_MODES, quality=SignalQuality(margin_db))


def with_impairments(rng, network):
    """A random mix of modes or short reach, regenerators, guard bands and unavailable slots, tight enough to matter."""
    grid = Grid(network.grid.slots, guard_slots=rng.choice([0, 0, 1, 2]))
    links = [
        replace(
            link,
            gsnr_db=round(45 - 10 * math.log10(link.km), 2),
            split_osnr_db=rng.choice([None, 26, 29]),
            unavailable=[grid.band(rng.randrange(grid.slots), rng.randint(1, 4))] * (rng.random() < 0.3),
        )
        for link in network.links
    ]
    network = replace(network, grid=grid, links=links)
    if rng.random() < 0.7:
        network = replace(network, modes=OPENROADM_MODES, quality=SignalQuality(rng.choice([0, 1, 2.5])))
    else:
        network = replace(network, modulations=[Modulation("near", 500, 30), Modulation("far", 900, 20)])
    return network.with_regenerators(name for name in network.node_number if rng.random() < 0.4)


def route_limits(rng, network):
    """Fields of a request, most often none."""
    return {
        "exclude": rng.choice([None] * 4 + [[rng.choice(network.links).id]]),
        "max_latency_ms": rng.choice([None] * 4 + [5, 7]),
    }


def random_request(rng, network, most=4, **fields):
    names = list(network.node_number)
    source, *destinations = rng.sample(names, 1 + rng.randint(1, min(most, len(names) - 1)))
    return Request(source, destinations, **fields)
