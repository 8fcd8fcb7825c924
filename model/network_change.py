"""Two versions of a network: which links are the same, what differs, and networks that hold the light of both."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from .elements import Kind, Link, Node
from .grid import SLOT_MHZ, Grid, thz_text
from .network import Network

_WEAKEST_FIRST = (Kind.DOC, Kind.DAC, Kind.MC)


def _ends(link: Link) -> frozenset[str]:
    return frozenset((link.a, link.b))


def same_links(old: Iterable[Link], new: Sequence[Link]) -> dict[str, str]:
    """The new id of each old link that is still there. One that has lost its id is known by its ends."""
    old, by_id = list(old), {link.id: link for link in new}
    ids = {link.id: link.id for link in old if link.id in by_id and _ends(by_id[link.id]) == _ends(link)}
    free: dict[frozenset[str], list[str]] = {}
    for link in (link for link in new if link.id not in ids):
        free.setdefault(_ends(link), []).append(link.id)
    for link in (link for link in old if link.id not in ids and free.get(_ends(link))):
        ids[link.id] = free[_ends(link)].pop(0)
    return ids


def with_ids_of(old: Network, new: Network) -> Network:
    """Switches name their ports after the links, so a link that carries light must keep its id."""
    taken = new.link_number
    ids = {now: was for was, now in same_links(old.links, new.links).items() if was not in taken}
    return replace(new, links=tuple(replace(link, id=ids.get(link.id, link.id)) for link in new.links))


def is_another_network(old: Sequence[Link], new: Network) -> bool:
    return 2 * len(same_links(old, new.links)) < len(old)


def _spanning_grid(old: Grid, new: Grid) -> Grid:
    if (old.start_mhz - new.start_mhz) % SLOT_MHZ:
        return new
    edges = *old.band(0, old.slots), *new.band(0, new.slots)
    return Grid((max(edges) - min(edges)) // SLOT_MHZ, min(edges), new.guard_slots)


def in_transition(old: Network, new: Network) -> Network:
    """The new network, with the nodes, links and slots that it gives up. Those slots are unavailable."""
    ids, grid = same_links(old.links, new.links), _spanning_grid(old.grid, new.grid)
    (bottom, top), (low, high) = grid.band(0, grid.slots), new.grid.band(0, new.grid.slots)
    guard = grid.guard_slots * SLOT_MHZ  # kept from what is unavailable, but not from the band's edge
    beyond = tuple(band for band in ((bottom, low - guard), (high + guard, top)) if band[0] < band[1])
    links = [replace(link, unavailable=link.unavailable + beyond) for link in new.links]
    links += [link for link in old.links if link.id not in ids and link.id not in new.link_number]
    nodes = [node for node in old.nodes if node.name not in new.node_number]
    return replace(new, nodes=(*new.nodes, *nodes), links=tuple(links), grid=grid)


def allowing_both(old: Network, new: Network) -> Network:
    """Hardware that takes the cross-connects of either network, as far as one network can. Ids must be the same."""

    def node(one: Node) -> Node:
        was = old.node(one.name) if one.name in old.node_number else one
        kind = max(one.kind, was.kind, key=_WEAKEST_FIRST.index)
        parts = {name: getattr(one, name) or getattr(was, name) for name in ("converter", "regenerator")}
        return replace(one, kind=kind, **parts)

    def link(one: Link) -> Link:
        was = old.link(one.id) if one.id in old.link_number else one
        lengths, figures = (
            [x for x in pair if x is not None] for pair in ((one.km, was.km), (one.gsnr_db, was.gsnr_db))
        )
        directed = one.directed and was.directed and one.a == was.a
        return replace(
            one,
            km=min(lengths, default=None),
            gsnr_db=max(figures, default=None),
            directed=directed,
            unavailable=(),
        )

    both = in_transition(old, new)
    formats = {
        one.name: one for one in sorted((*old.modulations, *new.modulations), key=lambda one: one.reach_km)
    }
    modes = {one.name: one for one in sorted((*old.modes, *new.modes), key=lambda one: -one.osnr_db)}
    return replace(
        both,
        nodes=tuple(map(node, both.nodes)),
        links=tuple(map(link, both.links)),
        grid=Grid(both.grid.slots, both.grid.start_mhz),
        modulations=tuple(formats.values()),
        modes=tuple(modes.values()) if new.modes else (),
        quality=replace(new.quality, margin_db=min(old.quality.margin_db, new.quality.margin_db)),
    )


def differences(old: Network, new: Network) -> Iterator[str]:
    """A clause for each."""
    for name in {**old.node_number, **new.node_number}:
        if name not in old.node_number or name not in new.node_number:
            yield f"node {name} is {'added' if name in new.node_number else 'removed'}"
        else:
            yield from _changes(f"node {name}", vars(old.node(name)), vars(new.node(name)))
    ids = same_links(old.links, new.links)
    for link in old.links:
        if link.id not in ids:
            yield f"link {link.id} is removed"
        else:
            yield from _changes(f"link {link.id}", _facts(link), _facts(new.link(ids[link.id])))
    kept = set(ids.values())
    yield from (f"link {link.id} is added" for link in new.links if link.id not in kept)
    yield from _changes("the network", _settings(old), _settings(new))


def _facts(link: Link) -> dict[str, object]:
    facts = {name: value for name, value in vars(link).items() if name not in ("a", "b")}
    facts["cost"] = "its length" if link.cost == link.km else link.cost
    facts["directed"] = f"from {link.a}" if link.directed else False
    return facts | {"risks": ", ".join(link.risks), "unavailable": ", ".join(map(thz_text, link.unavailable))}


def _settings(network: Network) -> dict[str, object]:
    grid = network.grid
    settings = {"grid": thz_text(grid.band(0, grid.slots)), "guard_slots": grid.guard_slots}
    return {**settings, "formats": network.formats, **vars(network.quality)}


def _changes(what: str, old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    def text(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "none" if value in (None, "") else f"{value:g}" if isinstance(value, float) else str(value)

    for name in (name for name in old if old[name] != new[name]):
        how = "" if name == "formats" else f" from {text(old[name])} to {text(new[name])}"
        yield f"{what} changes its {name}{how}"
