"""Model values to messages, and back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from google.protobuf.message import Message

from lightgrove.model import (
    Grid,
    Hop,
    InputError,
    Kind,
    Link,
    Mode,
    Modulation,
    Network,
    Node,
    Outage,
    Plan,
    Protection,
    Request,
    SignalQuality,
    State,
    Timing,
)
from lightgrove.model.device import LINE, CrossConnect, Selection, Selector, selector_from
from lightgrove.model.outage import worst_outage
from lightgrove.model.signal_quality import MODE_FIELDS

from .v1 import device_pb2, model_pb2

_KINDS = {kind: model_pb2.NodeKind.Value(f"NODE_KIND_{kind.name}") for kind in Kind}
_PROTECTIONS = {choice: model_pb2.Protection.Value(f"PROTECTION_{choice.name}") for choice in Protection}
_KIND_OF = {value: kind for kind, value in _KINDS.items()}
_PROTECTION_OF = {value: choice for choice, value in _PROTECTIONS.items()}


def int_if_whole(value: float) -> float:
    """Undo the wire's doubles, so that 2750 is not printed as 2750.0."""
    return int(value) if value.is_integer() else value


def topology_message(network: Network) -> model_pb2.Topology:
    message = model_pb2.Topology(
        name=network.name,
        slots=network.grid.slots,
        start_mhz=network.grid.start_mhz,
        geographic=network.geographic,
        timing=model_pb2.Timing(**vars(network.timing)),
        modes=(
            model_pb2.Mode(**{name: getattr(mode, name) for name in MODE_FIELDS}) for mode in network.modes
        ),
        quality=model_pb2.SignalQuality(**vars(network.quality)),
        guard_slots=network.grid.guard_slots,
    )
    for node in network.nodes:
        x, y = node.position or (None, None)
        stated = {name: getattr(node, name) for name in ("name", "converter", "dpid", "regenerator")}
        message.nodes.add(kind=_KINDS[node.kind], x=x, y=y, **stated)
    for link in network.links:
        bands = [model_pb2.Band(low_mhz=low, high_mhz=high) for low, high in link.unavailable]
        message.links.add(**vars(link) | {"unavailable": bands})
    for modulation in network.modulations:
        message.modulations.add(**vars(modulation))
    return message


def network_from(
    message: model_pb2.Topology, timing: Timing | None = None, quality: SignalQuality | None = None
) -> Network:
    """`timing` and `quality` stand in for the figures that the message leaves out."""
    nodes = (
        Node(
            node.name,
            _KIND_OF.get(node.kind, Kind.MC),
            node.converter,
            (node.x, node.y) if node.HasField("x") else None,
            node.dpid if node.HasField("dpid") else None,
            node.regenerator,
        )
        for node in message.nodes
    )
    links = (
        Link(
            link.a,
            link.b,
            int_if_whole(link.km) if link.HasField("km") else None,
            int_if_whole(link.cost),
            link.id,
            link.directed,
            link.risks,
            (link.ports[0], link.ports[1]) if len(link.ports) == 2 else None,
            int_if_whole(link.gsnr_db) if link.HasField("gsnr_db") else None,
            [(band.low_mhz, band.high_mhz) for band in link.unavailable],
            int_if_whole(link.split_osnr_db) if link.HasField("split_osnr_db") else None,
        )
        for link in message.links
    )
    table = (
        Modulation(row.name, int_if_whole(row.reach_km), int_if_whole(row.gbps_per_slot))
        for row in message.modulations
    )
    return Network(
        tuple(nodes),
        tuple(links),
        Grid(message.slots, message.start_mhz, message.guard_slots),
        tuple(table),
        message.name,
        message.geographic,
        timing=replace(timing or Timing(), **_stated(message.timing)),
        modes=tuple(map(_mode_from, message.modes)),
        quality=replace(quality or SignalQuality(), **_stated(message.quality)),
    )


def _mode_from(row: model_pb2.Mode) -> Mode:
    tx_osnr_db = int_if_whole(row.tx_osnr_db) if row.HasField("tx_osnr_db") else Mode.tx_osnr_db
    return Mode(row.name, int_if_whole(row.gbps), row.slots, int_if_whole(row.osnr_db), tx_osnr_db)


def _stated(message: Message) -> dict[str, Any]:
    return {
        field.name: int_if_whole(value) if isinstance(value, float) else value
        for field, value in message.ListFields()
    }


def request_message(request: Request) -> model_pb2.Request:
    return model_pb2.Request(**{**vars(request), "protection": _PROTECTIONS[request.protection]})


def request_from(message: model_pb2.Request, default: Protection = Protection.DEDICATED) -> Request:
    if message.protection and message.protection not in _PROTECTION_OF:
        raise InputError(f"unknown protection number {message.protection}")
    return Request(
        message.source,
        tuple(message.destinations),
        int_if_whole(message.gbps) if message.HasField("gbps") else None,
        message.id,
        _PROTECTION_OF.get(message.protection, default),
        message.risks,
        message.nodes,
        message.hitless,
        message.partial,
        message.priority,
        int_if_whole(message.max_outage_ms) if message.HasField("max_outage_ms") else None,
        message.max_transmitters if message.HasField("max_transmitters") else None,
        message.retune if message.HasField("retune") else None,
        int_if_whole(message.max_latency_ms) if message.HasField("max_latency_ms") else None,
        tuple(message.exclude),
    )


def outage_message(outage: Outage | None) -> model_pb2.Outage | None:
    return None if outage is None else model_pb2.Outage(**outage._asdict())


def outage_from(message: model_pb2.Outage) -> Outage:
    return Outage._make(getattr(message, name) for name in Outage._fields)


def state_messages(
    states: Mapping[str, State], outages: Iterable[Outage], exposed: Mapping[str, Iterable[str]] = {}
) -> list[model_pb2.State]:
    """The protection states for some cuts, each with its own of the outages."""
    messages = {cut: state_message(state, cut, exposed.get(cut, ())) for cut, state in states.items()}
    for outage in outages:
        if outage.cut in messages:
            messages[outage.cut].outages.add(**outage._asdict())
    return list(messages.values())


def outages_from(states: Iterable[model_pb2.State]) -> tuple[Outage, ...]:
    return tuple(outage_from(message) for state in states for message in state.outages)


def state_message(state: State, cut: str = "", exposed: Iterable[str] = ()) -> model_pb2.State:
    message = model_pb2.State(cut=cut, exposed=exposed)
    add = message.hops.add
    for hop in state:
        link, tail, head, slot, parent, drop = hop
        add(link=link, tail=tail, head=head, slot=slot, parent=parent, drop=drop, regenerated=hop.regenerated)
    return message


def state_from(message: model_pb2.State) -> State:
    return tuple(
        Hop(
            hop.link, hop.tail, hop.head, hop.slot, hop.parent if hop.HasField("parent") else None, hop.drop
        ).with_regeneration(hop.regenerated)
        for hop in message.hops
    )


def plan_message(
    plan: Plan, cost: float = 0, outages: Sequence[Outage] = (), gsnr_db: Mapping[str, float] = {}
) -> model_pb2.Plan:
    return model_pb2.Plan(
        request=request_message(plan.request),
        width=plan.width,
        modulation=plan.modulation or "",
        working=state_message(plan.working),
        cuts=state_messages(plan.cuts, outages, plan.exposed),
        cost=cost,
        route_cost=plan.route_cost,
        algorithm=plan.algorithm,
        optimal=plan.optimal,
        bound=plan.bound,
        outage=outage_message(worst_outage(outages)),
        transmitters=plan.transmitters,
        retunes=plan.retunes,
        regenerators=plan.regenerators,
        gsnr_db=gsnr_db,
    )


def plan_from(message: model_pb2.Plan) -> Plan:
    return Plan(
        request_from(message.request),
        message.width,
        message.modulation or None,
        state_from(message.working),
        {state.cut: state_from(state) for state in message.cuts},
        int_if_whole(message.route_cost),
        {state.cut: tuple(state.exposed) for state in message.cuts if state.exposed},
        message.algorithm,
        message.optimal if message.HasField("optimal") else None,
        int_if_whole(message.bound) if message.HasField("bound") else None,
    )


def cross_connect_messages(cross_connects: Iterable[CrossConnect]) -> list[device_pb2.CrossConnect]:
    message = device_pb2.CrossConnect
    return [
        message(
            in_port=in_port,
            in_n=in_n,
            out_port=out_port,
            out_n=out_n,
            m=m,
            modulation=modulation,
            regenerated=bool(modulation) and in_port.startswith(LINE),
        )
        if in_port or not modulation
        else message(out_port=out_port, selector=selector_message(modulation))
        for in_port, in_n, out_port, out_n, m, modulation in cross_connects
    ]


def selector_message(settings: str) -> device_pb2.Selector:
    (port, n), hold_off, wait_to_restore, revertive, locked_out = selector_from(settings)
    return device_pb2.Selector(
        working=device_pb2.Feed(port=port, n=n),
        hold_off_seconds=hold_off,
        wait_to_restore_seconds=wait_to_restore,
        revertive=revertive,
        locked_out=locked_out,
    )


def cross_connects_from(messages: Iterable[device_pb2.CrossConnect]) -> list[CrossConnect]:
    return [
        CrossConnect(x.in_port, x.in_n, x.out_port, x.out_n, x.m, _format_from(x))
        if x.in_port
        else _receiver_from(x)
        for x in messages
    ]


def _format_from(message: device_pb2.CrossConnect) -> str:
    """On a line input it is kept only for a regenerator, which a switch must refuse if it has none."""
    if message.regenerated:
        return message.modulation or "no format"
    return "" if message.in_port.startswith(LINE) else message.modulation


def _receiver_from(message: device_pb2.CrossConnect) -> CrossConnect:
    """An entry with no input has no transmitter either, so only a selector can give it settings."""
    if not message.HasField("selector"):
        return CrossConnect("", message.in_n, message.out_port, message.out_n, message.m)
    one = message.selector
    times = one.hold_off_seconds, one.wait_to_restore_seconds
    return Selector((one.working.port, one.working.n), *times, one.revertive, one.locked_out).entry(
        message.out_port
    )


def selection_messages(selections: Iterable[Selection]) -> list[device_pb2.Selection]:
    return [
        device_pb2.Selection(
            port=port,
            selected=selected and device_pb2.Feed(port=selected[0], n=selected[1]),
            lit=[device_pb2.Feed(port=line, n=n) for line, n in sorted(lit)],
            changing=changing,
            waiting=waiting,
        )
        for port, selected, lit, changing, waiting in selections
    ]


def selections_from(messages: Iterable[device_pb2.Selection]) -> list[Selection]:
    return [
        Selection(
            one.port,
            (one.selected.port, one.selected.n) if one.HasField("selected") else None,
            frozenset((feed.port, feed.n) for feed in one.lit),
            one.changing,
            one.waiting,
        )
        for one in messages
    ]
