"""The fibre plant: switches joined by fibres, which batches change and cuts break. No sockets, and no sessions."""

import math
from collections.abc import Callable, Collection, KeysView
from functools import partial
from typing import NamedTuple

from lightgrove.model import Fibre, InputError, Network, Refused, Timing
from lightgrove.model.device import (
    DROP,
    LINE,
    CrossConnect,
    Selection,
    idle_receiver,
    is_selector,
    selector_from,
)
from lightgrove.model.elements import NODE_CUT
from lightgrove.model.switch import Switch
from lightgrove.model.timing import NS_PER_MS, nanoseconds

from .control_paths import ControlPaths
from .light import Propagation, Site, Span, signal_through
from .receivers import LossLog, Receiver
from .selector import FeedSelector
from .timeline import Timeline

_STEADY_MS = 100  # see LossLog; slower light makes it longer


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
    selected: str = ""  # with a selector: the link by which its selected feed arrives
    feeds: tuple[str, ...] = ()  # and those of all its feeds that have their signal
    gsnr_db: float | None = None  # in a transceiver mode
    margin_db: float | None = None  # over the mode's required OSNR
    regenerations: int = 0
    unlimited_reach: bool = False  # it sees a wavelength with no modulation format


class Losses(NamedTuple):
    """Counts since the latest mark, or the latest cut of a whole network."""

    hit: int
    disturbed: int
    dark: int
    outage_ms: float
    misconnections: int
    receivers: int
    retunes: int
    in_flight: bool


def _carried_over(switch: Switch, network: Network) -> tuple[Switch, list[CrossConnect]]:
    """The switch as another network has it, and the cross-connects that it refuses there."""
    connects, lost = sorted(switch.outputs.values(), key=lambda one: not is_selector(one)), []
    if switch.name not in network.node_number:
        return switch, connects
    other = Switch(network, switch.name)
    for connect in connects:
        try:
            other.apply((), [connect])
        except Refused:
            lost.append(connect)
    return other, lost


class Plant:
    """Each method first catches up with the clock of the timeline. A link is cut in its middle."""

    def __init__(self, network: Network, timeline: Timeline | None = None) -> None:
        self.network, self.timeline = network, timeline or Timeline()
        self.loss_log = LossLog(nanoseconds(_STEADY_MS * max(1, network.timing.us_per_km / Timing.us_per_km)))
        self.control_paths = ControlPaths(network)
        self.switching_ns = nanoseconds(network.timing.switching_ms)
        self._light = Propagation(network, self.timeline)
        self._sites = self._light.sites
        self._selections: dict[str, dict[str, Selection]] = {name: {} for name in self._sites}
        self._broken: set[int] = set()  # span numbers
        self._removed: dict[tuple[str, str], Fibre] = {}  # by link and head: their ports are in LOS for good
        self._failed_nodes: set[str] = set()
        self.timeline.on_instant_end = self._record
        # Hears the nodes at which a receiver may have gained or lost its signal, or a selector has news.
        self.on_receivers: Callable[[set[str]], None] | None = None
        # Hears that the head of a fibre has declared a loss of signal, or cleared it.
        self.on_alarm: Callable[[Fibre, bool], None] | None = None

    @property
    def _spans(self) -> list[Span]:
        return self._light.spans

    def table(self, node: str) -> list[CrossConnect]:
        self.timeline.advance()
        return list(self._sites[node].switch.outputs.values())

    def dark_links(self, node: str) -> list[str]:
        self.timeline.advance()
        removed = [link for link, head in self._removed if head == node]
        return removed + [span.fibre.link for span in self._sites[node].incoming.values() if span.los]

    def receiver_ports(self, node: str) -> KeysView[str]:
        return self._sites[node].receivers.keys()

    def lit_receivers(self, node: str) -> set[str]:
        """The drop ports of a node that have all of their own signal, within reach."""
        self.timeline.advance()
        return {port for port, receiver in self._sites[node].receivers.items() if receiver.lit}

    def selections(self, node: str) -> dict[str, Selection]:
        """What the selectors of a node report, by drop port."""
        self.timeline.advance()
        return self._selections[node]

    def fibres(self) -> list[tuple[Fibre, bool, int]]:
        """Each fibre, whether it is cut, and how many channels are launched into it."""
        self.timeline.advance()
        return [(span.fibre, bool(span.causes), len(span.launched)) for span in self._spans]

    @property
    def in_flight(self) -> bool:
        return self._light.under_way > 0

    # Batches

    def apply(self, node: str, remove: Collection[CrossConnect], add: Collection[CrossConnect]) -> None:
        """Apply a batch, or raise Refused. New cross-connects carry light when they have switched and tuned."""
        self.timeline.run(partial(self._apply, self._sites[node], remove, add))

    def _apply(self, site: Site, remove: Collection[CrossConnect], add: Collection[CrossConnect]) -> None:
        site.switch.apply(remove, add)
        now = self.timeline.now
        self._plug_receivers(site, remove, add)
        tuned_at, retuned = site.transceivers.change(remove, add, now, site.selectors)
        self.loss_log.retuned.update(site.receivers[port] for port in retuned if port in site.receivers)
        for connect in remove if site.switching else ():
            site.switching.pop(connect, None)
        slow: dict[int, list[CrossConnect]] = {}
        for connect in add:
            if (ready := max(now + self.switching_ns, tuned_at.get(connect, now))) > now:
                site.switching[connect] = ready
                slow.setdefault(ready, []).append(connect)
        for ready, connects in slow.items():
            self._light.after(ready - now, partial(self._switched, site, connects))
        self._light.update_changed(site, [*add, *remove])

    def _plug_receivers(
        self, site: Site, remove: Collection[CrossConnect], add: Collection[CrossConnect]
    ) -> None:
        switch = site.switch
        for port in {
            connect.out_port: None for connect in (*remove, *add) if connect.out_port not in site.outgoing
        }:
            if not switch.has_receiver(port):
                if receiver := site.receivers.pop(port, None):
                    self._light.seen.pop(receiver, None)
                    self.loss_log.forget(receiver)
            elif port not in site.receivers:
                site.receivers[port] = Receiver(switch.name, port.removeprefix(DROP))
            if (entry := switch.selector(port)) is None:
                if site.selectors.pop(port, None):
                    self._wake_selector(site, port)
            elif port in site.selectors:
                site.selectors[port].settings = selector_from(entry.modulation)
            else:
                site.selectors[port] = FeedSelector(
                    selector_from(entry.modulation),
                    self.network.timing,
                    self.timeline,
                    self._light.after,
                    partial(self._wake_selector, site, port),
                )

    def _wake_selector(self, site: Site, port: str) -> None:
        self._light.to_select[site, port] = None

    def _switched(self, site: Site, connects: list[CrossConnect]) -> None:
        ready = [connect for connect in connects if site.switching.get(connect) == self.timeline.now]
        for connect in ready:
            del site.switching[connect]
        self._light.update([(site, connect.out_port, connect.out_n) for connect in ready])

    def wipe(self, node: str, count: int | None = None) -> None:
        """Lose `count` cross-connects, or all. Receivers stay on, in the dark."""
        lost = [connect for connect in self.table(node) if connect.in_port][:count]
        site = self._sites[node]
        plain = site.receivers.keys() - site.selectors.keys()
        self.apply(node, lost, [idle_receiver(one.out_port) for one in lost if one.out_port in plain])

    # Another network

    def misfits(self, network: Network) -> dict[str, list[CrossConnect]]:
        """By switch, the cross-connects that this network cannot hold."""
        found = {name: _carried_over(site.switch, network)[1] for name, site in self._sites.items()}
        return {name: lost for name, lost in found.items() if lost}

    def change(self, network: Network) -> None:
        """Go on as another network with the same timing. The receivers of lost cross-connects stay on, in the dark."""
        self.timeline.run(partial(self._change, network))

    def _change(self, network: Network) -> None:
        for name, lost in self.misfits(network).items():
            site = self._sites[name]
            plain = site.receivers.keys() - site.selectors.keys() if name in network.node_number else set()
            self._apply(site, lost, [idle_receiver(one.out_port) for one in lost if one.out_port in plain])
        for site in self._sites.values():
            site.switch = _carried_over(site.switch, network)[0]
        was_dark = {*self._removed, *((span.fibre.link, span.fibre.head) for span in self._spans if span.los)}
        known, self.network = self._removed | dict(self.network.fibre_into), network
        self._light.lay(network)
        self._removed = {key: fibre for key, fibre in known.items() if key not in network.fibre_into}
        self._selections = {name: self._selections.get(name, {}) for name in self._sites}
        self._broken = {span.number for span in self._spans if span.causes}
        self.control_paths.lay(network)
        self._reroute_messages()
        for site in self._sites.values():
            self._light.update_changed(site, list(site.switch.outputs.values()))
        for (link, head), fibre in known.items():
            if self.on_alarm and (dark := link in self.dark_links(head)) != ((link, head) in was_dark):
                self.on_alarm(fibre, dark)

    # Cuts

    def fibres_of(self, cut: str, tail: str = "") -> list[Fibre]:
        network = self.network
        links = [network.link(link) for link in network.cuts[network.cut(cut)]]
        ends = [(link.id, end) for link in links for end in (link.a, link.b) if tail in ("", end)]
        fibres = sorted(network.fibre_from[key] for key in ends if key in network.fibre_from)
        if tail and not fibres:
            raise InputError(f"no fibre of {cut} leaves {tail!r}")
        return fibres

    def mark(self) -> None:
        """Count losses from now on."""
        self.timeline.advance()
        self.loss_log.mark()
        self.loss_log.cut_fibres |= self._broken

    def cut(self, cut: str, tail: str = "", again: bool = False) -> None:
        """Break a link, shared-risk group or node. A flap does so `again`, and all its losses count together."""
        cut = self.network.cut(cut)
        spans = [self._spans[fibre.number] for fibre in self.fibres_of(cut, tail)]
        if not (self._broken or again):
            self.mark()
        for span in spans:
            span.causes.add(cut)
        if cut.startswith(NODE_CUT) and not tail:
            self._failed_nodes.add(cut.removeprefix(NODE_CUT))
        self.timeline.run(partial(self._break_or_mend, spans))

    def repair(self, cut: str, tail: str = "") -> None:
        """Undo a cut. A link is repaired whatever broke it."""
        cut = self.network.cut(cut)
        spans = [self._spans[fibre.number] for fibre in self.fibres_of(cut, tail)]
        for span in [span for span in spans if span.causes]:
            span.causes -= span.causes if cut in self.network.link_number else {cut}
            if not span.causes:
                self._failed_nodes -= {span.fibre.tail, span.fibre.head}
        self.timeline.run(partial(self._break_or_mend, spans))

    def _break_or_mend(self, spans: list[Span]) -> None:
        for span in spans:
            if bool(span.causes) != (span.number in self._broken):
                self._broken ^= {span.number}
                self._light.after(span.flight // 2, partial(self._reach_head, span, bool(span.causes)))
        self.loss_log.new_episode(after_cut=any(span.causes for span in spans))
        self.loss_log.cut_fibres |= self._broken
        self._reroute_messages()

    def _reroute_messages(self) -> None:
        self.control_paths.reroute({span.fibre.number for span in self._spans if span.causes})

    def _reach_head(self, span: Span, dark: bool) -> None:
        if span.changes < 0:  # it has been removed meanwhile
            return
        span.dark, span.changes = dark, span.changes + 1
        detection = nanoseconds(self.network.timing.detect_ms) if dark else 0
        self._light.after(detection, partial(self._declare, span, span.changes))
        self._light.update_all_fed_by(span)

    def _declare(self, span: Span, changes: int) -> None:
        """Darkness that is over within the detection time raises no alarm."""
        if span.changes == changes and span.los != span.dark:
            span.los = span.dark
            if self.on_alarm is not None:
                self.on_alarm(span.fibre, span.los)

    # Receivers

    def _record(self) -> None:
        nodes, woken = set(), self._light.to_select
        if woken:
            self._light.to_select = {}
            nodes = {site.switch.name for site, port in woken if self._select(site, port)}
        if seen := self._light.seen:
            self._light.seen = {}
            for receiver, signal in seen.items():
                if signal != receiver.sees:
                    self.loss_log.record(receiver, signal, self.timeline.now)
                    nodes.add(receiver.node)
        if nodes and self.on_receivers is not None:
            self.on_receivers(nodes)

    def _select(self, site: Site, port: str) -> bool:
        """Let a selector pass on one of its feeds, and say whether it has something new to report."""
        reports = self._selections[site.switch.name]
        if (selector := site.selectors.get(port)) is None:
            return reports.pop(port, None) is not None
        receiver, retunes, before = site.receivers[port], selector.retunes, reports.get(port)
        signals = {connect[:2]: signal_through(site, connect) for connect in site.switch.feeds(port)}
        selected = selector.update({key: receiver.is_own(one) for key, one in signals.items()})
        self._light.seen[receiver] = None if selected is None else signals[selected]
        if selector.retunes > retunes:
            self.loss_log.retuned.add(receiver)
        reports[port] = selector.report(port)
        return reports[port] != before

    def readings(self, signal: str = "") -> list[Reading]:
        self.timeline.advance()
        found = (
            self._read(receiver)
            for site in self._sites.values()
            for port, receiver in site.receivers.items()
            if not signal or port == DROP + signal
        )
        return sorted(found, key=lambda reading: reading.expects)

    def _read(self, receiver: Receiver) -> Reading:
        signal, km, split = receiver.sees, 0.0, 1
        whole = signal if signal and signal.unclipped else None
        for fibre, n in whole.path if whole else ():
            span = self._light.every_span[fibre]
            branches = span.head.switch.inputs.get(span.port, {}).get(n, ())
            km, split = km + span.fibre.km, split * (len(branches) or 1)
        selection = self._selections[receiver.node].get(DROP + receiver.expects) or Selection("")
        return Reading(
            receiver.node,
            receiver.expects,
            signal.name if signal else "",
            receiver.lit,
            km,
            10 * math.log10(split),
            bool(whole and whole.section.decodable),
            receiver.losses,
            receiver.outage(self.timeline.now) / NS_PER_MS,
            receiver.misconnections,
            selection.selected[0].removeprefix(LINE) if selection.selected else "",
            tuple(sorted(port.removeprefix(LINE) for port, _ in selection.lit)),
            whole.section.least_gsnr_db if whole else None,
            self._light.impairments.margin_db(whole) if whole else None,
            whole.section.regenerations if whole else 0,
            bool(whole and not whole.modulation),
        )

    def losses(self, ignore: Collection[str] = ()) -> Losses:
        """The receivers of the signals in `ignore` do not count."""
        found: list[Losses] = []
        self.timeline.run(lambda: found.append(self._losses(ignore)))  # so that all is of one instant
        return found[0]

    def _losses(self, ignore: Collection[str]) -> Losses:
        log, working = self.loss_log, self._sites.keys() - self._failed_nodes
        lost = {one: longest for one, longest in log.longest_outage.items() if one.expects not in ignore}
        outages = [
            max(longest, receiver.outage(self.timeline.now) * (receiver.back_at is None))
            for receiver, longest in lost.items()
            if receiver.node in working
        ]
        hit, ignored = len(log.hit & lost.keys()), {DROP + name for name in ignore}
        return Losses(
            hit,
            len(lost) - hit,
            sum(len(self.receiver_ports(node) - self.lit_receivers(node) - ignored) for node in working),
            max(outages, default=0) / NS_PER_MS,
            log.misconnections,
            sum(len(site.receivers) for site in self._sites.values()),
            len(log.retuned),
            self.in_flight,
        )
