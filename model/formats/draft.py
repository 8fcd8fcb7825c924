"""The one set of rules behind every reader. A reader only records what its file says."""

from collections import Counter, defaultdict, deque
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from statistics import median_high

from ..errors import InputError, unknown
from ..grid import DEFAULT_MODULATIONS, Grid, Modulation
from ..network import NODE_CUT, RISK_CUT, Kind, Link, Network, Node
from .geography import Coordinates, Position, are_geographic, great_circle_km, measured_on_pixels
from .values import MAX_NAME, at, counted, number, some, tidy

MAX_NODES = 100_000
MAX_LINKS = 500_000


class Way(Enum):
    """What a file says about the direction of a record."""

    BOTH = auto()  # a whole link
    ONE = auto()  # a one-way link, cut on its own
    ARC = auto()  # one direction: it pairs with an opposite record, or else is one-way
    UNSTATED = auto()  # a whole link, unless the list turns out to give both directions


@dataclass
class NodeRecord:
    """`key` is what the file's links call the node; `label` is what people call it, if that differs."""

    key: str
    line: int = 0
    label: str = ""
    position: Position | None = None
    kind: Kind = Kind.MC
    converter: bool = False
    dpid: int | None = None


@dataclass
class LinkRecord:
    """`estimate` allows a missing length to come from coordinates."""

    a: str
    b: str
    line: int = 0
    km: float | None = None
    way: Way = Way.UNSTATED
    cost: float | None = None
    id: str = ""
    risks: tuple[str, ...] = ()
    ports: tuple[int, int] | None = None
    estimate: bool = True


@dataclass
class Draft:
    """A network as a file gives it. If it lists no nodes, the links name them."""

    name: str = ""
    coordinates: Coordinates = Coordinates.LIKELY
    grid: Grid = field(default_factory=Grid)
    modulations: tuple[Modulation, ...] = DEFAULT_MODULATIONS
    notes: list[str] = field(default_factory=list)
    nodes: dict[str, NodeRecord] = field(default_factory=dict)
    links: list[LinkRecord] = field(default_factory=list)

    def add_node(self, node: NodeRecord) -> None:
        with at(node.line):
            if node.key in self.nodes:
                raise InputError(f"node {node.key!r} is repeated{_first_on(self.nodes[node.key].line)}")
            check_size(len(self.nodes) + 1, 0)
        self.nodes[node.key] = node

    def add_link(self, link: LinkRecord) -> None:
        check_size(0, len(self.links) + 1)
        self.links.append(link)

    def add_numbered_nodes(self, count: int, first: int = 1) -> None:
        check_size(count, 0)
        for place in range(first, first + count):
            self.add_node(NodeRecord(str(place)))

    def add_ends(self) -> None:
        """Add the nodes that only the links name."""
        for link in self.links:
            for end in (link.a, link.b):
                if end not in self.nodes:
                    self.add_node(NodeRecord(end, link.line))

    def finish(self) -> Network:
        if not self.nodes:
            self.add_ends()
        self._check_links()
        names = self._name_nodes()
        records = self._pair(self._without_loops(names))
        geographic = self._is_geographic(records)
        links = list(_links(self._measure(records, geographic), names))
        self._note_unmeasured(links, geographic)
        self._note_false_lengths(records, geographic)
        nodes = (
            Node(names[key], node.kind, node.converter, node.position, node.dpid)
            for key, node in self.nodes.items()
        )
        return Network(
            tuple(nodes), tuple(links), self.grid, self.modulations, self.name, geographic, tuple(self.notes)
        )

    def _check_links(self) -> None:
        first: dict[str, LinkRecord] = {}
        spelt = {tidy(key): key for key in self.nodes}
        for link in self.links:
            link.a, link.b = (
                end if end in self.nodes else spelt.get(tidy(end), end) for end in (link.a, link.b)
            )
            for end in (link.a, link.b):
                if end not in self.nodes:
                    with at(link.line, f"link {link.id or f'{link.a}-{link.b}'!r}"):
                        raise unknown("node", end, self.nodes)
            other = first.setdefault(link.id, link)
            # The two directions of one link may share its id.
            opposite = (other.a, other.b) == (link.b, link.a) and link.way in (Way.ARC, Way.UNSTATED)
            if link.id and other is not link and not opposite:
                with at(link.line):
                    raise InputError(f"link id {link.id!r} is repeated{_first_on(other.line)}")

    def _name_nodes(self) -> dict[str, str]:
        wanted = {key: tidy(node.label) or key for key, node in self.nodes.items()}
        taken, seen = set(wanted.values()), Counter[str]()
        names, renamed = {}, []
        for key, name in wanted.items():
            seen[name] += 1
            if seen[name] > 1:
                name = _numbered(name, seen, taken)
                taken.add(name)
                renamed.append(name)
            names[key] = name
        if renamed:
            self.notes.append(f"repeated node labels were numbered: {some(renamed)}")
        return names

    def _without_loops(self, names: dict[str, str]) -> list[LinkRecord]:
        loops = [names[link.a] for link in self.links if link.a == link.b]
        if loops:
            self.notes.append(f"dropped {counted(len(loops), 'self-loop')}, at {some(loops)}")
        return [link for link in self.links if link.a != link.b]

    def _pair(self, records: list[LinkRecord]) -> list[LinkRecord]:
        """Join opposite directions. Taking them for parallel links would promise false protection."""
        unstated = Counter((link.a, link.b) for link in records if link.way is Way.UNSTATED)
        opposed = sum(min(count, unstated[b, a]) for (a, b), count in unstated.items())
        per_direction = opposed >= 0.75 * unstated.total()
        pool = [(place, link) for place, link in enumerate(records) if link.way in (Way.ARC, Way.UNSTATED)]
        # Equal lengths go first, so that each of several parallel links finds its own other half.
        partner: dict[int, int] = {}
        for exact in (True, False):
            waiting: dict[object, deque[int]] = defaultdict(deque)
            for place, link in pool:
                sure = link.way is Way.ARC or per_direction
                if place in partner or not (sure or exact):
                    continue
                likeness = (link.way, exact and (link.km, link.cost), sure or link.id)
                if queue := waiting.get((link.b, link.a, likeness)):
                    other = queue.popleft()
                    partner[place], partner[other] = other, place
                else:
                    waiting[link.a, link.b, likeness].append(place)
        pairs = [(records[place], records[other]) for place, other in partner.items() if place < other]
        single = [link for place, link in pool if place not in partner]
        self._note_pairs(pairs, single, per_direction)
        return [
            _joined(link, records[partner[place]]) if place in partner else link
            for place, link in enumerate(records)
            if partner.get(place, place) >= place
        ]

    def _note_pairs(
        self, pairs: list[tuple[LinkRecord, LinkRecord]], single: list[LinkRecord], per_direction: bool
    ) -> None:
        lone = [link for link in single if link.way is Way.UNSTATED]
        ends = {(link.a, link.b) for link in lone}
        for links, remark in (
            (
                [link for link, _ in pairs if link.way is Way.UNSTATED],
                "listed once in each direction, and read as one link each",
            ),
            (
                [link for link, back in pairs if link.km and back.km and abs(link.km - back.km) > 1e-6],
                "with two different lengths, of which the longer counts",
            ),
            ([link for link in single if link.way is Way.ARC], "with no opposite direction, so one-way"),
            (lone if per_direction else [], "listed in one direction only, yet read as two-way"),
            (
                [link for link in lone if link.a < link.b and (link.b, link.a) in ends],
                "with an opposite record that differs, so read as parallel links",
            ),
        ):
            if links:
                labels = ["-".join(self.nodes[end].label or end for end in (x.a, x.b)) for x in links]
                self.notes.append(f"{counted(len(links), 'link')} {remark}: {some(labels)}")

    def _ends(self, link: LinkRecord) -> tuple[Position, Position] | None:
        a, b = self.nodes[link.a].position, self.nodes[link.b].position
        return None if a is None or b is None else (a, b)

    def _is_geographic(self, records: list[LinkRecord]) -> bool:
        positions = [node.position for node in self.nodes.values() if node.position is not None]
        spans = ((*ends, link.km) for link in records if link.km and (ends := self._ends(link)))
        placeholders = len(positions) > 1 and set(positions) == {(0, 0)}
        return not placeholders and are_geographic(self.coordinates, positions, spans)

    def _measure(self, records: list[LinkRecord], geographic: bool) -> list[LinkRecord]:
        estimated = 0
        for link in records:
            if geographic and link.km is None and link.estimate and (ends := self._ends(link)):
                link.km = number(round(great_circle_km(*ends), 3), "the length")
                estimated += 1
        if estimated:
            self.notes.append(
                f"no length is given for {counted(estimated, 'link')}: using great-circle distances from "
                "longitude and latitude, which real fibre exceeds"
            )
        costs = [cost for link in records if (cost := link.km if link.cost is None else link.cost)]
        free = [link for link in records if link.km is None and link.cost is None]
        if costs and free:
            # One hop among costs in kilometres would draw every route onto the links we know least about.
            typical = median_high(costs)
            self.notes.append(
                f"the median cost, {typical:g}, stands in for {counted(len(free), 'link')} "
                "with neither length nor cost"
            )
            for link in free:
                link.cost = typical
        return records

    def _note_false_lengths(self, records: list[LinkRecord], geographic: bool) -> None:
        spans = [(*ends, link.km) for link in records if link.km and (ends := self._ends(link))]
        if not geographic and measured_on_pixels(spans):
            self.notes.append(
                "the lengths are great-circle distances between points that are not on the globe, "
                "so they are not real kilometres"
            )

    def _note_unmeasured(self, links: list[Link], geographic: bool) -> None:
        missing = [link.id for link in links if link.km is None]
        if missing:
            drawn = not geographic and any(node.position for node in self.nodes.values())
            self.notes.append(
                f"no length for {len(missing)} of {counted(len(links), 'link')} ({some(missing)})"
                f"{', and the coordinates are not longitude and latitude' if drawn else ''}: routing goes by "
                f"{'hops' if all(link.cost == 1 for link in links) else 'cost'}, "
                "and elastic requests need lengths"
            )


def check_size(nodes: int, links: int) -> None:
    for what, count, most in (("nodes", nodes, MAX_NODES), ("links", links, MAX_LINKS)):
        if count > most:
            raise InputError(f"more than {most:,} {what}, which is the limit")


def _first_on(line: int) -> str:
    return f" (first on line {line})" if line else ""


def _numbered(name: str, seen: Counter[str], taken: Container[str]) -> str:
    """The next free one of NAME#2, NAME#3 and so on. `seen` remembers how far the count has come."""
    seen[name] = max(seen[name], 2)
    while (candidate := f"{name[: MAX_NAME - 10]}#{seen[name]}") in taken:
        seen[name] += 1
    return candidate


def _joined(link: LinkRecord, back: LinkRecord) -> LinkRecord:
    def larger(one: float | None, other: float | None) -> float | None:
        return max((value for value in (one, other) if value is not None), default=None)

    return replace(
        link,
        way=Way.BOTH,
        km=larger(link.km, back.km),
        cost=larger(link.cost, back.cost),
        id=link.id if link.id == back.id else "",
        risks=tuple(dict.fromkeys(link.risks + back.risks)),
    )


def _links(records: list[LinkRecord], names: dict[str, str]) -> Iterator[Link]:
    taken, seen = {link.id for link in records}, Counter[str]()
    for link in records:
        a, b, name = names[link.a], names[link.b], link.id
        if not name:
            name = f"link {a}-{b}" if a.startswith((NODE_CUT, RISK_CUT)) else f"{a}-{b}"
            name = _numbered(name, seen, taken) if name in taken else name
            taken.add(name)
        with at(link.line):
            made = Link(
                a, b, link.km, link.cost, name, link.way in (Way.ONE, Way.ARC), link.risks, link.ports
            )
        yield made
