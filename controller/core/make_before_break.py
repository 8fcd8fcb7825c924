"""Make-before-break: moving light that is on, without a hit wherever the node kinds allow."""

from collections.abc import Iterable

from lightgrove.model import Kind, Network
from lightgrove.model.device import ADD, DROP, LINE, CrossConnect

from .cross_connects import Change, Tables, difference


def next_step(network: Network, present: Tables, target: Tables) -> Change:
    """The next change on the way to `target`, to be acknowledged before the one after. Empty at the target."""
    rest = difference(present, target)
    additions = [
        (node, connect, _conflicts(network.node(node).kind, present.get(node, ()), connect))
        for node, (_, add) in rest.items()
        for connect in sorted(add)
    ]
    # Bridge first: add all that conflicts with nothing. Then roll over wherever no receiver goes dark.
    bridges: dict[str, list[CrossConnect]] = {}
    for node, connect, conflicts in additions:
        if not conflicts:
            bridges.setdefault(node, []).append(connect)
    if bridges:
        return {node: ((), add) for node, add in bridges.items()}
    lit = _lit_receivers(network, present) if additions else set()
    for node, connect, conflicts in additions:
        if _lit_receivers(network, {**present, node: present[node] - conflicts | {connect}}) >= lit:
            return {node: (conflicts, (connect,))}
    return rest


def _conflicts(kind: Kind, present: Iterable[CrossConnect], new: CrossConnect) -> set[CrossConnect]:
    conflicts = set()
    drops = new.out_port.startswith(DROP)
    for old in present:
        if old.out_port == new.out_port and (drops or abs(old.out_n - new.out_n) < old.m + new.m):
            conflicts.add(old)
        elif (
            old.in_port == new.in_port
            and new.in_port.startswith(LINE)
            and abs(old.in_n - new.in_n) < old.m + new.m
        ):
            dropped = drops + old.out_port.startswith(DROP)
            if old.in_n != new.in_n or not kind.allows(2 - dropped, dropped):
                conflicts.add(old)
    return conflicts


def _lit_receivers(network: Network, tables: Tables) -> set[str]:
    """The nodes at which one session's cross-connects feed a receiver."""
    work = [
        (node, connect)
        for node, table in tables.items()
        for connect in table
        if connect.in_port.startswith(ADD)
    ]
    lit = set()
    while work:
        node, connect = work.pop()
        if connect.out_port.startswith(DROP):
            lit.add(node)
            continue
        head = network.fibre_from[connect.out_port.removeprefix(LINE), node].head
        work += [(head, fed) for fed in tables.get(head, ()) if fed[:2] == connect[2:4]]
    return lit
