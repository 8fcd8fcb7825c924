"""What tests in every folder share."""

import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from lightgrove.model import Grid, Kind, Link, Network, Node, Request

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


def random_request(rng, network, most=4, **fields):
    names = list(network.node_number)
    source, *destinations = rng.sample(names, 1 + rng.randint(1, min(most, len(names) - 1)))
    return Request(source, destinations, **fields)
