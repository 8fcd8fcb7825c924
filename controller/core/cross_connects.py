"""Switch states as cross-connects, and back."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from lightgrove.model import Hop, Network, Plan, State
from lightgrove.model.device import ADD, DROP, LINE, CrossConnect, Input, idle_receiver, regenerates
from lightgrove.model.grid import slot_mask
from lightgrove.model.plan import Lightpath, prune

Tables = dict[str, set[CrossConnect]]  # one session's cross-connects, by node
Change = Mapping[str, tuple[Collection[CrossConnect], Collection[CrossConnect]]]  # by node: (remove, add)
Inputs = Mapping[tuple[str, str], list[CrossConnect]]  # by (node, input port)

_NOTHING: frozenset[CrossConnect] = frozenset()


def input_of(network: Network, width: int, feed: Lightpath) -> Input:
    """Where a feed enters its receiver's switch."""
    link, _, slot, _ = feed[-1]
    return LINE + link, network.grid.channel(slot, width).n


def cross_connects_of(network: Network, plan: Plan, state: State) -> Tables:
    """A receiver that the state does not feed is disconnected, so that it cannot see another session's light."""
    request, m = plan.request, plan.width
    add_port, drop_port = ADD + request.id, DROP + request.id
    slot_zero = network.grid.channel(0, m).n
    tables: Tables = defaultdict(set)
    not_reached = set(request.destinations)
    outputs: list[tuple[str, int]] = []
    for hop in state:
        link, tail, head, slot, parent, drop = hop
        port, n = LINE + link, slot_zero + 2 * slot
        outputs.append((port, n))
        if parent is None:
            tables[tail].add(CrossConnect(add_port, n, port, n, m, plan.modulation or ""))
        else:
            regenerator = (plan.modulation or "") if hop.regenerated else ""
            tables[tail].add(CrossConnect(*outputs[parent], port, n, m, regenerator))
        if drop:
            tables[head].add(CrossConnect(port, n, drop_port, n, m))
            not_reached.discard(head)
    for name in not_reached:
        tables[name].add(idle_receiver(drop_port))
    return dict(tables)


def difference(before: Tables, after: Tables) -> Change:
    change = {}
    for node in {**before, **after}:
        old, new = before.get(node, _NOTHING), after.get(node, _NOTHING)
        if old != new:
            change[node] = tuple(old - new), tuple(new - old)
    return change


def by_input(tables: Mapping[str, Iterable[CrossConnect]]) -> Inputs:
    inputs = defaultdict(list)
    for node, table in tables.items():
        for connect in table:
            inputs[node, connect.in_port].append(connect)
    return dict(inputs)


def trace(network: Network, plan: Plan, inputs: Inputs) -> State:
    """The state that these cross-connects give a session, as far as it leads to its receivers."""
    request, hops = plan.request, list[Hop]()
    transmitters = inputs.get((request.source, ADD + request.id), [])
    work: list[tuple[str, int | None, CrossConnect]] = [
        (request.source, None, connect)
        for connect in transmitters
        if connect.modulation == (plan.modulation or "")
    ]
    seen = set()
    while work:
        node, parent, connect = work.pop()
        fibre = network.fibre_from.get((connect.out_port.removeprefix(LINE), node))
        slot = network.grid.slot(connect.out_n, connect.m)
        if fibre is None or slot is None or connect.m != plan.width or (fibre, slot) in seen:
            continue
        seen.add((fibre, slot))
        fed = [
            other for other in inputs.get((fibre.head, connect.out_port), []) if other.in_n == connect.out_n
        ]
        drop = any(other.out_port == DROP + request.id and other.m == plan.width for other in fed)
        work += [(fibre.head, len(hops), other) for other in fed if other.modulation in ("", plan.modulation)]
        hops.append(
            Hop(fibre.link, node, fibre.head, slot, parent, drop).with_regeneration(regenerates(connect))
        )
    return prune(tuple(hops), request.destinations)


def slots_in_use(network: Network, node: str, connects: Iterable[CrossConnect]) -> dict[int, int]:
    """The slots, by fibre number, that these cross-connects of a node listen or send on, if only in part.

    Each has the guard band above it, as in `state_masks`.
    """
    masks: dict[int, int] = {}
    grid = network.grid
    for in_port, in_n, out_port, out_n, m, _ in connects:
        for fibres, port, n in ((network.fibre_into, in_port, in_n), (network.fibre_from, out_port, out_n)):
            fibre = fibres.get((port.removeprefix(LINE), node))
            first, end = max((n - m - grid.start_n) // 2, 0), min((n + m + 1 - grid.start_n) // 2, grid.slots)
            if fibre is not None and first < end:
                masks[fibre.number] = masks.get(fibre.number, 0) | slot_mask(
                    first, end - first + grid.guard_slots
                )
    return masks
