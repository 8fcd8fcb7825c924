"""The fibre plant: switches joined by fibres, and the light that flows through them. No sockets, and no sessions."""

import math
import time
from collections.abc import Callable, Collection, Iterable, KeysView
from typing import NamedTuple

from lightgrove.model import Fibre, InputError, Network
from lightgrove.model.device import ADD, DROP, LINE, CrossConnect, idle_receiver
from lightgrove.model.network import NODE_CUT
from lightgrove.model.switch import Switch

from .receivers import LossLog, Receiver, Signal


class Reading(NamedTuple):
    """What one receiver sees. `lit` means all of its own signal, within reach."""

    node: str
    expects: str
    sees: str
    lit: bool
    km: float
    splitting_loss_db: float
    within_reach: bool
    losses: int
    last_outage_ms: float
    misconnections: int


class Losses(NamedTuple):
    """Counts since the latest mark, or the latest cut of a whole network."""

    hit: int
    disturbed: int
    dark: int
    outage_ms: float
    misconnections: int
    receivers: int


class _Span:
    """A fibre, and by n the (m, signal) launched into it."""

    __slots__ = ("causes", "fibre", "head", "light", "port", "tail")

    def __init__(self, fibre: Fibre, tail: "_Site", head: "_Site") -> None:
        self.fibre, self.tail, self.head = fibre, tail, head
        self.port = LINE + fibre.link
        self.light: dict[int, tuple[int, Signal]] = {}
        self.causes: set[str] = set()  # the cuts that break it


class _Site:
    """A switch, and what is plugged into its ports."""

    __slots__ = ("incoming", "outgoing", "receivers", "switch", "switching")

    def __init__(self, switch: Switch) -> None:
        self.switch = switch
        self.incoming: dict[str, _Span] = {}
        self.outgoing: dict[str, _Span] = {}
        self.receivers: dict[str, Receiver] = {}
        self.switching: Collection[CrossConnect] = ()


_Seen = dict[Receiver, Signal | None]


class Plant:
    def __init__(self, network: Network, clock: Callable[[], float] = time.perf_counter) -> None:
        self.network = network
        self.loss_log = LossLog()
        self._clock = clock
        self._sites = {node.name: _Site(Switch(network, node.name)) for node in network.nodes}
        self._spans = [
            _Span(fibre, self._sites[fibre.tail], self._sites[fibre.head]) for fibre in network.fibres
        ]
        for span in self._spans:
            span.tail.outgoing[span.port] = span.head.incoming[span.port] = span
        self._failed_nodes: set[str] = set()
        # Hears the nodes at which a receiver may have gained or lost its signal.
        self.on_receivers: Callable[[set[str]], None] | None = None

    def table(self, node: str) -> list[CrossConnect]:
        return list(self._sites[node].switch.outputs.values())

    def dark_links(self, node: str) -> list[str]:
        return [span.fibre.link for span in self._sites[node].incoming.values() if span.causes]

    def receiver_ports(self, node: str) -> KeysView[str]:
        return self._sites[node].receivers.keys()

    def lit_receivers(self, node: str) -> set[str]:
        """The drop ports of a node that have all of their own signal, within reach."""
        site = self._sites[node]
        for port, receiver in site.receivers.items():
            if receiver.lit is None:
                receiver.lit = self._read(site, port, 0).lit
        return {port for port, receiver in site.receivers.items() if receiver.lit}

    def fibres(self) -> list[tuple[Fibre, bool, int]]:
        """Each fibre, whether it is cut, and how many channels are launched into it."""
        return [(span.fibre, bool(span.causes), len(span.light)) for span in self._spans]

    def apply(
        self, node: str, remove: Collection[CrossConnect], add: Collection[CrossConnect], delay: bool = False
    ) -> None:
        """Apply a batch, or raise Refused. With `delay`, new cross-connects stay dark until `finish`."""
        site = self._sites[node]
        site.switch.apply(remove, add)
        site.switching = set(add) if delay else ()
        closed = {connect.out_port for connect in remove if connect.out_port in site.receivers}
        for connect in add:
            if connect.out_port in closed:
                closed.remove(connect.out_port)
            elif connect.out_port not in site.outgoing:
                site.receivers[connect.out_port] = Receiver(node, connect.out_port.removeprefix(DROP))
        seen: _Seen = {}
        # Dark first, so that light cannot keep itself alive in a loop.
        self._propagate([(site, connect) for connect in remove], seen, dark=True)
        self._propagate([(site, connect) for connect in add], seen)
        for port in closed:
            receiver = site.receivers.pop(port)
            seen.pop(receiver, None)
            self.loss_log.forget(receiver)
        self._record(seen, self._clock())

    def finish(self, node: str) -> None:
        site = self._sites[node]
        switching, site.switching = site.switching, ()
        present = set(site.switch.outputs.values())
        seen: _Seen = {}
        self._propagate([(site, connect) for connect in switching if connect in present], seen)
        self._record(seen, self._clock())

    def wipe(self, node: str, count: int | None = None) -> None:
        """Lose `count` cross-connects, or all. Receivers stay on, in the dark."""
        lost = [connect for connect in self.table(node) if connect.in_port][:count]
        receivers = self._sites[node].receivers
        self.apply(
            node, lost, [idle_receiver(connect.out_port) for connect in lost if connect.out_port in receivers]
        )

    def fibres_of(self, cut: str, tail: str = "") -> list[Fibre]:
        links = self.network.cuts[self.network.cut(cut)]
        fibres = [fibre for fibre in self.network.fibres if fibre.link in links and tail in ("", fibre.tail)]
        if tail and not fibres:
            raise InputError(f"no fibre of {cut} leaves {tail!r}")
        return fibres

    def cut(self, cut: str, tail: str = "") -> list[Fibre]:
        """Break a link, shared-risk group or node, and return the fibres that went dark."""
        now, cut = self._clock(), self.network.cut(cut)
        spans = [self._spans[fibre.number] for fibre in self.fibres_of(cut, tail)]
        if not any(span.causes for span in self._spans):
            self.loss_log.mark()
        changed = [span for span in spans if not span.causes]
        for span in spans:
            span.causes.add(cut)
        if cut.startswith(NODE_CUT) and not tail:
            self._failed_nodes.add(cut.removeprefix(NODE_CUT))
        self._record(self._propagate_from(changed), now, by_cut=True)
        return [span.fibre for span in changed]

    def repair(self, cut: str, tail: str = "") -> list[Fibre]:
        """Undo a cut, and return the fibres that carry light again. A link is repaired whatever broke it."""
        cut = self.network.cut(cut)
        spans = [self._spans[fibre.number] for fibre in self.fibres_of(cut, tail)]
        broken = [span for span in spans if span.causes]
        for span in broken:
            span.causes -= span.causes if cut in self.network.link_number else {cut}
        changed = [span for span in broken if not span.causes]
        self._failed_nodes -= {end for span in changed for end in (span.fibre.tail, span.fibre.head)}
        self._record(self._propagate_from(changed), self._clock())
        return [span.fibre for span in changed]

    def _propagate_from(self, spans: Iterable[_Span]) -> _Seen:
        seen: _Seen = {}
        fed = [
            (span.head, connects)
            for span in spans
            for connects in span.head.switch.inputs[span.port].values()
        ]
        self._propagate([(site, connect) for site, connects in fed for connect in connects], seen)
        return seen

    def _propagate(self, work: list[tuple[_Site, CrossConnect]], seen: _Seen, dark: bool = False) -> None:
        """Pass on what these cross-connects put out now, as far as anything changes."""
        while work:
            site, connect = work.pop()
            signal = None if dark or connect in site.switching else _arriving(site, connect)
            _, _, port, n, m, _ = connect
            span = site.outgoing.get(port)
            if span is None:
                seen[site.receivers[port]] = signal
                continue
            if signal is None:
                if span.light.pop(n, None) is None:
                    continue
            elif span.light.get(n) == (m, signal):
                continue
            else:
                span.light[n] = (m, signal)
            if span.causes:
                continue
            head = span.head
            for fed in head.switch.tuned_to(port, n, m):
                if dark and (fed.in_n, fed.m) != (n, m):
                    self._propagate([(head, fed)], seen)  # other light may still reach its filter
                else:
                    work.append((head, fed))

    def _record(self, seen: _Seen, now: float, by_cut: bool = False) -> None:
        for receiver, signal in seen.items():
            self.loss_log.record(receiver, signal, now, by_cut)
            receiver.lit = None
        if seen and self.on_receivers is not None:
            self.on_receivers({receiver.node for receiver in seen})

    def readings(self, signal: str = "") -> list[Reading]:
        now = self._clock()
        found = (
            self._read(site, port, now)
            for site in self._sites.values()
            for port in site.receivers
            if not signal or port == DROP + signal
        )
        return sorted(found, key=lambda reading: reading.expects)

    def _read(self, site: _Site, port: str, now: float) -> Reading:
        receiver = site.receivers[port]
        km, split, within_reach = 0.0, 1, False
        if receiver.sees is not None and receiver.sees.unclipped:
            connect = site.switch.outputs[port, 0]
            while span := site.incoming.get(connect.in_port):
                km += span.fibre.km
                split *= len(site.switch.inputs[span.port][connect.in_n])
                site = span.tail
                connect = site.switch.outputs[span.port, connect.in_n]
            within_reach = not connect.modulation or self.network.modulation(connect.modulation).reaches(km)
        sees = receiver.sees.name if receiver.sees else ""
        outage = receiver.last_outage if receiver.lost_at is None else now - receiver.lost_at
        return Reading(
            receiver.node,
            receiver.expects,
            sees,
            within_reach and sees == receiver.expects,
            km,
            10 * math.log10(split),
            within_reach,
            receiver.losses,
            1000 * outage,
            receiver.misconnections,
        )

    def losses(self) -> Losses:
        now, loss_log, readings = self._clock(), self.loss_log, self.readings()
        outages = [
            longest if receiver.lost_at is None else max(longest, now - receiver.lost_at)
            for receiver, longest in loss_log.longest_outage.items()
            if receiver.node not in self._failed_nodes
        ]
        return Losses(
            len(loss_log.hit),
            len(loss_log.longest_outage) - len(loss_log.hit),
            sum(not reading.lit and reading.node not in self._failed_nodes for reading in readings),
            1000 * max(outages, default=0),
            loss_log.misconnections,
            len(readings),
        )


def _arriving(site: _Site, connect: CrossConnect) -> Signal | None:
    port, n, _, _, m, _ = connect
    span = site.incoming.get(port)
    if span is None:
        return Signal(port.removeprefix(ADD)) if port else None
    if span.causes:
        return None
    light = span.light.get(n)
    if light is not None and light[0] == m:
        return light[1]
    if span.tail.switch.sends_other(port, n, m):
        for other_n, (other_m, signal) in span.light.items():
            if abs(other_n - n) < other_m + m:
                return Signal(signal.name, unclipped=False)
    return None
