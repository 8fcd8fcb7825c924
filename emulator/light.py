"""Light on its way: through the cross-connects of each switch, and down each fibre in that fibre's time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

from lightgrove.model import Fibre, Network
from lightgrove.model.device import ADD, LINE, CrossConnect, regenerates
from lightgrove.model.switch import Switch
from lightgrove.model.timing import nanoseconds

from .impairments import Impairments, regenerated
from .receivers import Receiver, Signal
from .selector import FeedSelector
from .timeline import Action, Timeline
from .transceivers import Transceivers

Channels = dict[int, tuple[int, Signal]]  # by n: (m, signal)


@dataclass(eq=False, slots=True)
class Span:
    """A fibre, with the channels that are launched into it and those that would arrive if it were whole."""

    number: int  # which it keeps when the network changes
    fibre: Fibre
    port: str
    head: "Site"
    flight: int
    launched: Channels = field(default_factory=dict)
    arriving: Channels = field(default_factory=dict)
    slots: int = 0  # those of `arriving`, as a mask
    causes: set[str] = field(default_factory=set)  # the cuts that break it
    dark: bool = False  # a break's darkness has reached its head
    los: bool = False  # and has been declared there
    changes: int = 0  # of `dark`
    latest: int = 0  # when the last change of its light arrives


class Site:
    """A switch, and what is plugged into its ports."""

    __slots__ = ("incoming", "outgoing", "receivers", "selectors", "switch", "switching", "transceivers")

    def __init__(self, network: Network, name: str) -> None:
        self.switch = Switch(network, name)
        self.transceivers = Transceivers(nanoseconds(network.timing.retune_ms))
        self.incoming: dict[str, Span] = {}
        self.outgoing: dict[str, Span] = {}
        self.receivers: dict[str, Receiver] = {}
        self.selectors: dict[str, FeedSelector] = {}  # by drop port, like the receivers
        self.switching: dict[CrossConnect, int] = {}  # those that carry no light yet, and until when


Output = tuple[Site, str, int]  # a port, and n


class Propagation:
    """`seen` gathers what receivers get, for the caller to take once all of one instant has happened.

    Those with a selector are gathered in `to_select`.
    """

    def __init__(self, network: Network, timeline: Timeline) -> None:
        self.sites: dict[str, Site] = {}  # also those that have been removed, which hold nothing
        self.spans: list[Span] = []  # by fibre number
        self.every_span: list[Span] = []  # by its own number
        self.seen: dict[Receiver, Signal | None] = {}
        self.to_select: dict[tuple[Site, str], None] = {}
        self.under_way = 0
        self._timeline = timeline
        self.lay(network)

    def lay(self, network: Network) -> None:
        """Lay a network's fibres. Those that were there keep their light, and those that it lacks go dark."""
        self.impairments, self._noisy = Impairments(network), bool(network.modes)
        self.sites |= {
            node.name: Site(network, node.name) for node in network.nodes if node.name not in self.sites
        }
        for site in self.sites.values():
            site.incoming, site.outgoing = {}, {}
        before, self.spans = {span.fibre[1:4]: span for span in self.spans}, []
        for fibre in network.fibres:
            if (span := before.pop(fibre[1:4], None)) is None:
                span = Span(len(self.every_span), fibre, LINE + fibre.link, self.sites[fibre.head], 0)
                self.every_span.append(span)
            span.fibre, span.flight = fibre, network.timing.flight_ns(fibre.km)
            span.slots = sum({span.head.switch.covered(n, m) for n, (m, _) in span.arriving.items()})
            self.sites[fibre.tail].outgoing[span.port] = span.head.incoming[span.port] = span
            self.spans.append(span)
        for span in before.values():
            span.dark, span.changes = True, -1

    def after(self, delay: int, action: Action) -> None:
        self.under_way += 1
        self._timeline.at(self._timeline.now + delay, partial(self._happen, action))

    def _happen(self, action: Action) -> None:
        self.under_way -= 1
        action()

    def update_all_fed_by(self, span: Span) -> None:
        inputs = span.head.switch.inputs[span.port].values()
        self.update(_outputs(span.head, [connect for connects in inputs for connect in connects]))

    def update_changed(self, site: Site, connects: Sequence[CrossConnect]) -> None:
        """After a batch. A branch that comes or goes changes the splitting loss of the others."""
        others = [other for connect in connects for other in _branches(site, connect)] if self._noisy else []
        self.update(_outputs(site, [*others, *connects]))

    def update(self, work: list[Output]) -> None:
        """Pass on what these outputs get now, wherever that has changed. The last goes first."""
        while work:
            site, port, n = work.pop()
            span = site.outgoing.get(port)
            if span is None and port in site.selectors:
                self.to_select[site, port] = None
                continue
            connect = site.switch.outputs.get((port, 0 if span is None else n))
            signal = None if connect is None else signal_through(site, connect)
            if span is None:
                if receiver := site.receivers.get(port):
                    self.seen[receiver] = signal
                continue
            channel, light = (span.number, n), None
            # Light that comes round to where it has been is lost, or a loop would keep it alive.
            if connect is not None and signal is not None and channel not in signal.path:
                outputs = len(_branches(site, connect)) if self._noisy and not regenerates(connect) else 1
                section = self.impairments.after(signal, span.fibre, outputs)
                light = connect.m, Signal(*signal[:2], (*signal.path, channel), signal.unclipped, section)
            if span.launched.get(n) != light:
                _put(span.launched, n, light)
                if span.flight:
                    # A fibre that has just been shortened lets no light overtake.
                    span.latest = max(span.latest, (now := self._timeline.now) + span.flight)
                    self.after(span.latest - now, partial(self._arrive_later, span, n, light))
                else:
                    work += _arrive(span, n, light)

    def _arrive_later(self, span: Span, n: int, light: tuple[int, Signal] | None) -> None:
        self.update(_arrive(span, n, light))


def _put(channels: Channels, n: int, light: tuple[int, Signal] | None) -> None:
    if light is None:
        channels.pop(n, None)
    else:
        channels[n] = light


def _outputs(site: Site, connects: Iterable[CrossConnect]) -> list[Output]:
    return [(site, connect.out_port, connect.out_n) for connect in connects]


def _branches(site: Site, connect: CrossConnect) -> Sequence[CrossConnect]:
    """The cross-connects that share its input."""
    if connect.in_port in site.switch.inputs:
        return site.switch.inputs[connect.in_port].get(connect.in_n, ())
    return site.transceivers.fed_by(connect.in_port, connect.out_n)


def _arrive(span: Span, n: int, light: tuple[int, Signal] | None) -> list[Output]:
    """Change a channel at a fibre's head, and return the outputs that it may feed."""
    switch, m = span.head.switch, 0
    if before := span.arriving.get(n):
        m, span.slots = before[0], span.slots & ~switch.covered(n, before[0])
    if light:
        m, span.slots = max(m, light[0]), span.slots | switch.covered(n, light[0])
    _put(span.arriving, n, light)
    return [] if span.dark else _outputs(span.head, switch.tuned_to(span.port, n, m))


def signal_through(site: Site, connect: CrossConnect) -> Signal | None:
    if connect in site.switching:
        return None
    port, n, _, _, m, modulation = connect
    span = site.incoming.get(port)
    if span is None:
        return Signal(port.removeprefix(ADD), modulation) if port else None
    if span.dark:
        return None
    light = span.arriving.get(n)
    if light is not None and light[0] == m:
        return regenerated(light[1], modulation) if modulation else light[1]
    for other_n, (other_m, signal) in span.arriving.items() if span.slots & site.switch.mask(n, m) else ():
        if abs(other_n - n) < other_m + m:
            return None if modulation else signal._replace(unclipped=False)
    return None
