"""The rules that turn any file's records into a network. A reader only records what its file says."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from statistics import median_high

from ...elements import NODE_CUT, RISK_CUT, Link, Node
from ...errors import unknown
from ...grid import DEFAULT_MODULATIONS, KM_TOLERANCE, SLOT_MHZ, Band, Grid, Modulation
from ...network import Network
from ...signal_quality import Mode, SignalQuality
from ...timing import Timing
from ..limits import check_network_size
from ..messages import at_line, counted, first_few, repeated
from ..parse import MAX_NAME, normalised, number
from ..reader_log import ReaderLog
from .geography import Coordinates, Position, Segment, are_geographic, great_circle_km, length_notes
from .line_sites import join_spans
from .link_spectrum import LinkSpectrum, settle_spectrum
from .pairing import UNEQUAL, pair_directions
from .records import Direction, LinkRecord, NodeRecord
from .risks import doubtful_groups


@dataclass
class NetworkBuilder(ReaderLog):
    """A network as a file gives it. If it lists no nodes, the links name them."""

    name: str = ""
    coordinates: Coordinates = Coordinates.MAYBE_GEOGRAPHIC
    grid: Grid = field(default_factory=Grid)
    modulations: tuple[Modulation, ...] = DEFAULT_MODULATIONS
    timing: Timing = field(default_factory=Timing)
    modes: tuple[Mode, ...] = ()
    quality: SignalQuality = field(default_factory=SignalQuality)
    spectrum: LinkSpectrum = field(default_factory=LinkSpectrum)  # of every link
    nodes: dict[str, NodeRecord] = field(default_factory=dict)
    links: list[LinkRecord] = field(default_factory=list)

    def add_node(self, node: NodeRecord) -> None:
        with at_line(node.line):
            if node.key in self.nodes:
                raise repeated(f"node {node.key!r}", self.nodes[node.key].line)
            check_network_size(nodes=len(self.nodes) + 1)
        self.nodes[node.key] = node

    def add_link(self, link: LinkRecord) -> None:
        check_network_size(links=len(self.links) + 1)
        self.links.append(link)

    def add_numbered_nodes(self, count: int, first: int = 1) -> None:
        check_network_size(nodes=count)
        for key in range(first, first + count):
            self.add_node(NodeRecord(str(key)))

    def link_ends(self) -> dict[str, None]:
        """The keys of the nodes that the links name, as an ordered set."""
        return dict.fromkeys(end for link in self.links for end in (link.a, link.b))

    def positions(self) -> list[Position]:
        return [node.position for node in self.nodes.values() if node.position]

    def build(self) -> Network:
        """The validated network. This changes the records, so call it once."""
        if not self.nodes:
            for end, line in ((end, link.line) for link in self.links for end in (link.a, link.b)):
                if end not in self.nodes:
                    self.add_node(NodeRecord(end, line))
        self._resolve_links()
        names = self._name_nodes()
        self._drop_self_loops(names)
        self._pair_directions()
        geographic = self._is_geographic()
        if geographic:
            self._estimate_lengths()
        self._join_spans(names)
        self._take_longer_directions()
        self._estimate_costs()
        links = tuple(self._named_links(names, self._settle_spectrum()))
        self._note_doubtful_lengths(links, geographic)
        self.notes += doubtful_groups(risk for link in links for risk in link.risks)
        nodes = tuple(
            Node(names[key], node.kind, node.converter, node.position, node.dpid, node.regenerator)
            for key, node in self.nodes.items()
        )
        return Network(
            nodes,
            links,
            self.grid,
            self.modulations,
            self.name,
            geographic,
            self.all_notes(),
            self.columns,
            self.timing,
            self.modes,
            self.quality,
        )

    def _resolve_links(self) -> None:
        """Match each link's ends to nodes, and refuse repeated ids."""
        first_with_id: dict[str, LinkRecord] = {}
        keys = {normalised(key): key for key in self.nodes}

        def resolved(end: str) -> str:
            return end if end in self.nodes else keys.get(normalised(end), end)

        for link in self.links:
            link.a, link.b = resolved(link.a), resolved(link.b)
            for end in (link.a, link.b):
                if end not in self.nodes:
                    with at_line(link.line, f"link {link.id or f'{link.a}-{link.b}'!r}"):
                        raise unknown("node", end, self.nodes)
            other = first_with_id.setdefault(link.id, link)
            # The two directions of one link may share its id.
            opposite = (other.a, other.b) == (link.b, link.a) and link.may_pair
            if link.id and other is not link and not opposite:
                with at_line(link.line):
                    raise repeated(f"link id {link.id!r}", other.line)

    def _name_nodes(self) -> dict[str, str]:
        """Each node's unique name, by key."""
        names = {key: normalised(node.label) or key for key, node in self.nodes.items()}
        unique, seen, renamed = _UniqueNames(names.values()), set(), []
        for key, name in names.items():
            if name in seen:
                names[key] = unique.make(name)
                renamed.append(names[key])
            seen.add(name)
        if renamed:
            self.notes.append(f"repeated node labels were numbered: {first_few(renamed)}")
        return names

    def _drop_self_loops(self, names: dict[str, str]) -> None:
        if loops := [names[link.a] for link in self.links if link.a == link.b]:
            self.notes.append(f"dropped {counted(len(loops), 'self-loop')}, at {first_few(loops)}")
        self.links = [link for link in self.links if link.a != link.b]

    def _pair_directions(self) -> None:
        self.links, remarks = pair_directions(self.links)
        for remark, links in remarks.items():
            self._note_links(links, remark)

    def _note_links(self, links: list[LinkRecord], remark: str) -> None:
        if labels := ["-".join(self.nodes[end].label or end for end in (link.a, link.b)) for link in links]:
            self.notes.append(f"{counted(len(links), 'link')} {remark}: {first_few(labels)}")

    def _join_spans(self, names: dict[str, str]) -> None:
        if not (sites := [key for key, node in self.nodes.items() if node.in_line]):
            return
        self.links, kept = join_spans(self.links, sites)
        gone = set(sites).difference(kept)
        if joined := [names[key] for key in sites if key in gone]:
            self.notes.append(
                f"{counted(len(joined), 'amplifier or splice site')} cannot switch, so the spans on both sides "
                f"are one link: {first_few(joined)}"
            )
        if kept:
            self.notes.append(
                f"{counted(len(kept), 'site')} not marked as a switch, but read as one, since an amplifier has "
                f"two spans: {first_few([names[key] for key in kept])}"
            )
        for key in gone:
            del self.nodes[key]
        self._drop_self_loops(names)

    def _take_longer_directions(self) -> None:
        unequal = []
        for link in self.links:
            if link.km is not None and link.back_km is not None:
                unequal += [link] * (abs(link.km - link.back_km) > KM_TOLERANCE)
                link.km = max(link.km, link.back_km)
        self._note_links(unequal, UNEQUAL)

    def _segments(self) -> list[Segment]:
        """The links that have a length, and a position at each end."""
        ends = ((self.nodes[link.a].position, self.nodes[link.b].position, link.km) for link in self.links)
        return [(a, b, km) for a, b, km in ends if a and b and km]

    def _is_geographic(self) -> bool:
        positions = self.positions()
        placeholders = len(positions) > 1 and set(positions) == {(0, 0)}
        return not placeholders and are_geographic(self.coordinates, positions, self._segments())

    def _estimate_lengths(self) -> None:
        estimated = 0
        for link in self.links:
            a, b = self.nodes[link.a].position, self.nodes[link.b].position
            if link.km is None and link.may_estimate_km and a and b:
                link.km = number(round(great_circle_km(a, b), 3), "the length")
                estimated += 1
        if estimated:
            self.notes.append(
                f"no length is given for {counted(estimated, 'link')}: using great-circle distances from "
                "longitude and latitude, which real fibre exceeds"
            )

    def _estimate_costs(self) -> None:
        """A cost of 1 among costs in kilometres would draw every route onto the links we know least about."""
        costs = [cost for link in self.links if (cost := link.km if link.cost is None else link.cost)]
        without_cost = [link for link in self.links if link.km is None and link.cost is None]
        if costs and without_cost:
            median = median_high(costs)
            self.notes.append(
                f"the median cost, {median:g}, stands in for {counted(len(without_cost), 'link')} "
                "with neither length nor cost"
            )
            for link in without_cost:
                link.cost = median

    def _settle_spectrum(self) -> list[list[Band]]:
        """What is unavailable on each link."""
        before, stated = self.grid, [link.spectrum.within(self.spectrum) for link in self.links]
        if not any(map(any, stated)):
            return [[] for _ in stated]
        self.grid, unavailable = settle_spectrum(before, stated)
        if self.grid != before:
            start = f" from {self.grid.start_mhz / 1e6:.9g} THz" * (self.grid.start_mhz != before.start_mhz)
            self.notes.append(
                f"the grid has {self.grid.slots} slots{start}, as the file states for its links"
            )
        top = self.grid.band(0, self.grid.slots)[1]
        beyond = [
            link
            for link in self.links
            if any(one.on(before)[1] >= top + SLOT_MHZ for ranges in link.spectrum.carried for one in ranges)
        ]
        if before.stated_slots is not None:
            self._note_links(
                beyond, f"with spectrum beyond the grid's {before.slots} slots, which is not used"
            )
        return unavailable

    def _named_links(self, names: dict[str, str], unavailable: list[list[Band]]) -> Iterator[Link]:
        unique = _UniqueNames(link.id for link in self.links)
        for link, bands in zip(self.links, unavailable, strict=True):
            a, b = names[link.a], names[link.b]
            default_id = f"link {a}-{b}" if a.startswith((NODE_CUT, RISK_CUT)) else f"{a}-{b}"
            name = link.id or unique.make(default_id)
            directed = link.direction in (Direction.ONE_WAY, Direction.FIBRE)
            with at_line(link.line):
                yield Link(
                    a,
                    b,
                    link.km,
                    link.cost,
                    name,
                    directed,
                    link.risks,
                    link.ports,
                    link.gsnr_db,
                    bands,
                    link.split_osnr_db,
                )

    def _note_doubtful_lengths(self, links: tuple[Link, ...], geographic: bool) -> None:
        if missing := [link.id for link in links if link.km is None]:
            drawn = not geographic and self.positions()
            self.notes.append(
                f"no length for {len(missing)} of {counted(len(links), 'link')} ({first_few(missing)})"
                f"{', and the coordinates are not longitude and latitude' if drawn else ''}: routing goes by "
                f"{'hops' if all(link.cost == 1 for link in links) else 'cost'}, "
                f"and elastic requests {'need lengths' if len(missing) == len(links) else 'use only the others'}"
            )
        self.notes += length_notes(self.coordinates, self.positions(), self._segments(), geographic)


class _UniqueNames:
    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._repeats = Counter[str]()

    def make(self, name: str) -> str:
        """The first of NAME, NAME#2, NAME#3 and so on that is not yet taken."""
        unique = name
        while unique in self._taken:
            self._repeats[name] += 1
            unique = f"{name[: MAX_NAME - 10]}#{self._repeats[name] + 1}"
        self._taken.add(unique)
        return unique
