"""Random edits of a network, of every kind that `topology apply` takes."""

from dataclasses import replace

from lightgrove.model import Grid, Kind, Link, Node
from lightgrove.model.grid import SLOT_MHZ


def edited(rng, network, name):
    """`name` is for a new link or node."""
    link, node, grid = rng.choice(network.links), rng.choice(network.nodes), network.grid
    ends = rng.sample(list(network.node_number), 2)
    links, nodes = (
        [one for one in group if one is not chosen]
        for group, chosen in ((network.links, link), (network.nodes, node))
    )

    def new_link(a, b, id=name):
        return Link(a, b, rng.randrange(50, 500), id=id, gsnr_db=link.gsnr_db)

    def with_link(**changes):
        return {"links": [*links, replace(link, **changes)]}

    def with_node(**changes):
        return {"nodes": [*nodes, replace(node, **changes)]}

    shift = rng.choice([-4, 0, 4])
    edits = [
        {"links": [*network.links, new_link(*ends)]},
        {
            "nodes": [*network.nodes, Node(name)],
            "links": [*network.links, *(new_link(name, end, f"{name}{end}") for end in ends)],
        },
        with_link(km=(km := rng.randrange(50, 900)), cost=km),
        with_link(risks=[f"duct{rng.randrange(3)}"] * rng.randrange(2)),
        with_link(unavailable=[grid.band(rng.randrange(8), rng.randint(1, 4))] * (not link.unavailable)),
        with_node(kind=rng.choice(list(Kind))),
        with_node(converter=not node.converter),
        {"grid": Grid(rng.choice([16, 24, 48]), grid.start_mhz + shift * SLOT_MHZ, grid.guard_slots)},
    ]
    if network.modes:
        edits += [
            with_link(gsnr_db=link.gsnr_db + rng.choice([-3, 3])),
            with_node(regenerator=not node.regenerator),
        ]
        edits += [{"grid": replace(grid, guard_slots=rng.randrange(3))}]
    if len(links) > len(nodes) + 3:
        edits += [{"links": links}] * 3
    if len(nodes) > 5:
        edits += [
            {"nodes": nodes, "links": [one for one in network.links if node.name not in (one.a, one.b)]}
        ]
    return replace(network, **rng.choice(edits))
