"""Make-before-break: moving light that is on, without a hit wherever the node kinds allow."""

from collections.abc import Iterable

from lightgrove.model import Hop, Kind, Network
from lightgrove.model.device import ADD, DROP, LINE, CrossConnect, is_selector, regenerates
from lightgrove.model.reach import hop_lengths, reaches

from .cross_connects import Change, Tables, difference


def next_step(network: Network, present: Tables, target: Tables) -> Change:
    """The next change on the way to `target`, to be acknowledged before the one after. Empty at the target."""
    rest = difference(present, target)
    additions = [
        (
            node,
            connect,
            conflicts(network.node(node).kind, present.get(node, ()), connect, network.grid.guard_slots),
        )
        for node, (_, add) in rest.items()
        for connect in sorted(add)
    ]
    # Bridge first: add all that conflicts with nothing. Then roll over wherever no receiver goes dark.
    bridges: dict[str, list[CrossConnect]] = {}
    for node, connect, in_the_way in additions:
        if not in_the_way:
            bridges.setdefault(node, []).append(connect)
    steps: list[Change] = [{node: ((), add) for node, add in bridges.items()}] if bridges else []
    if steps and not network.modes:
        return steps[0]
    steps += [{node: (in_the_way, (connect,))} for node, connect, in_the_way in additions]
    # A bridge is a split. Where a receiver cannot bear its loss, branches that feed nobody may make room.
    if bridges:
        steps += [
            {node: ((connect,), ())}
            for node, (remove, _) in rest.items()
            for connect in sorted(remove)
            if connect.out_port.startswith(LINE)
        ]
    lit = _lit_receivers(network, present) if steps else set()
    return next((step for step in steps if _lit_receivers(network, after(present, step)) >= lit), rest)


def after(tables: Tables, change: Change) -> Tables:
    changed = {
        node: tables.get(node, set()).difference(remove).union(add) for node, (remove, add) in change.items()
    }
    return tables | changed


def conflicts(
    kind: Kind, present: Iterable[CrossConnect], new: CrossConnect, guard_slots: int = 0
) -> set[CrossConnect]:
    """The cross-connects of a switch that it cannot hold together with a new one."""
    found = set()
    drops = new.out_port.startswith(DROP)
    for old in present:
        if is_selector(old) != is_selector(new):
            continue
        if old.out_port == new.out_port and (
            drops or abs(old.out_n - new.out_n) < old.m + new.m + 2 * guard_slots
        ):
            found.add(old)
        elif (
            old.in_port == new.in_port
            and new.in_port.startswith(LINE)
            and abs(old.in_n - new.in_n) < old.m + new.m
        ):
            dropped = drops + old.out_port.startswith(DROP)
            if (old.in_n, old.m) != (new.in_n, new.m) or not kind.allows(2 - dropped, dropped):
                found.add(old)
    return found


def _lit_receivers(network: Network, tables: Tables) -> set[str]:
    """The nodes at which one session's cross-connects feed a receiver, within reach."""
    hops: list[Hop] = []
    work: list[tuple[str, int | None, CrossConnect]] = [
        (node, None, connect)
        for node, table in tables.items()
        for connect in table
        if connect.in_port.startswith(ADD)
    ]
    formats, sent = {one.name: one for one in network.formats}, list[str]()  # a reroute may have two at once
    while work:
        node, parent, connect = work.pop()
        if (fibre := network.fibre_from.get((connect.out_port.removeprefix(LINE), node))) is None:
            continue
        fed = [one for one in tables.get(fibre.head, ()) if one[:2] == connect[2:4] and one.m == connect.m]
        sent.append(connect.modulation if parent is None else sent[parent])
        onward = [(fibre.head, len(hops), other) for other in fed if other.out_port.startswith(LINE)]
        hop = Hop(fibre.link, node, fibre.head, connect.out_n, parent, len(onward) < len(fed))
        hops.append(hop.with_regeneration(regenerates(connect)))
        work += onward
    good: list[bool] = []
    for hop, name, length in zip(hops, sent, hop_lengths(network, tuple(hops)), strict=True):
        good.append(reaches(network, formats.get(name), length) and (hop.parent is None or good[hop.parent]))
    return {hop.head for hop, lit in zip(hops, good, strict=True) if lit and hop.drop}
