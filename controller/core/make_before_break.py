"""Make-before-break: moving light that is on, without a hit wherever the node kinds allow."""

from collections.abc import Iterable

from lightgrove.model import Kind, Network
from lightgrove.model.device import ADD, DROP, LINE, CrossConnect

from .cross_connects import Change, Wiring, difference


def next_step(network: Network, present: Wiring, goal: Wiring) -> Change:
    """The next change on the way to `goal`, to be acknowledged before the one after. Empty at the goal."""
    rest = difference(present, goal)
    additions = [
        (node, connect, _in_the_way(network.node(node).kind, present.get(node, ()), connect))
        for node, (_, add) in rest.items()
        for connect in sorted(add)
    ]
    bridges: dict[str, list[CrossConnect]] = {}
    for node, connect, blockers in additions:
        if not blockers:
            bridges.setdefault(node, []).append(connect)
    if bridges:
        return {node: ((), add) for node, add in bridges.items()}
    lit = _lit(network, present) if additions else set()
    for node, connect, blockers in additions:
        if _lit(network, {**present, node: present[node] - blockers | {connect}}) >= lit:
            return {node: (blockers, (connect,))}
    return rest


def _in_the_way(kind: Kind, present: Iterable[CrossConnect], new: CrossConnect) -> set[CrossConnect]:
    blockers = set()
    drops = new.out_port.startswith(DROP)
    for old in present:
        if old.out_port == new.out_port and (drops or abs(old.out_n - new.out_n) < old.m + new.m):
            blockers.add(old)
        elif (
            old.in_port == new.in_port
            and new.in_port.startswith(LINE)
            and abs(old.in_n - new.in_n) < old.m + new.m
        ):
            dropped = drops + old.out_port.startswith(DROP)
            if old.in_n != new.in_n or not kind.allows(2 - dropped, dropped):
                blockers.add(old)
    return blockers


def _lit(network: Network, wiring: Wiring) -> set[str]:
    """The nodes at which one session's wiring feeds a receiver."""
    work = [
        (node, connect)
        for node, table in wiring.items()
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
        work += [(head, fed) for fed in wiring.get(head, ()) if fed[:2] == connect[2:4]]
    return lit
