"""A plan: the working switch state of a session, and one for each cut that touches it."""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .errors import Blocked
from .network import Fibre, Network
from .request import Request


class Hop(NamedTuple):
    """Light on one fibre, from `slot` upwards.

    `parent` is the index of the earlier hop that feeds it, or None for a transmitter at the source.
    `drop` means that `head` receives it.
    """

    link: str
    tail: str
    head: str
    slot: int
    parent: int | None
    drop: bool


State = tuple[Hop, ...]
Lightpath = tuple[tuple[str, str, int], ...]  # (link, tail, slot) from the transmitter on


@dataclass(frozen=True)
class Plan:
    """How one request is served. `cuts` is keyed as `Network.cuts` is.

    `route_cost` is the method's own objective. `exposed` lists, for a partial request, the receivers
    that a cut leaves dark. `optimal` and `bound` are set by methods that can prove them.
    """

    request: Request
    width: int
    modulation: str | None
    working: State
    cuts: Mapping[str, State] = field(default_factory=dict)
    route_cost: float = 0
    exposed: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    algorithm: str = ""
    optimal: bool | None = None
    bound: float | None = None

    def states(self) -> Iterator[tuple[str | None, State]]:
        """Each (cut, state), starting with (None, working)."""
        yield None, self.working
        yield from self.cuts.items()

    def channels(self) -> set[tuple[str, str, int]]:
        """The distinct (link, tail, slot) of all states."""
        return {(hop.link, hop.tail, hop.slot) for _, state in self.states() for hop in state}

    def cost(self, network: Network) -> float:
        return sum(network.fibre_from[link, tail].cost for link, tail, _ in sorted(self.channels()))

    @property
    def slots_used(self) -> int:
        """One more than the highest slot that any state uses."""
        return max((hop.slot + self.width for _, state in self.states() for hop in state), default=0)


@dataclass(frozen=True)
class Outcome:
    """Plans for a set of demands, and by id those that were blocked.

    `grid_slots` is the grid that was planned on, None if unbounded. `optimal` and `bound` are
    about `slots_used`. `seconds` is solving time alone.
    """

    algorithm: str
    plans: tuple[Plan, ...]
    blocked: Mapping[str, Blocked] = field(default_factory=dict)
    seconds: float = 0
    optimal: bool | None = None
    bound: float | None = None
    grid_slots: int | None = None

    @property
    def slots_used(self) -> int:
        return max((plan.slots_used for plan in self.plans), default=0)


def receivers(state: State, without: Container[str] = ()) -> set[str]:
    """The nodes that receive light in a state when the links `without` are cut."""
    lit: list[bool] = []
    for hop in state:
        lit.append(hop.link not in without and (hop.parent is None or lit[hop.parent]))
    return {hop.head for hop, on in zip(state, lit, strict=True) if on and hop.drop}


def lightpaths(state: State) -> dict[str, Lightpath]:
    """The way of the light to each receiver."""
    paths: list[Lightpath] = []
    for hop in state:
        paths.append((*(() if hop.parent is None else paths[hop.parent]), (hop.link, hop.tail, hop.slot)))
    return {hop.head: path for hop, path in zip(state, paths, strict=True) if hop.drop}


def prune(state: State, keep: Collection[str]) -> State:
    """The part of a state that feeds the receivers `keep`, whose light stays where it is."""
    needed = [hop.drop and hop.head in keep for hop in state]
    for index in reversed(range(len(state))):
        parent = state[index].parent
        if needed[index] and parent is not None:
            needed[parent] = True
    places: dict[int | None, int] = {}
    hops: list[Hop] = []
    for index, hop in enumerate(state):
        if needed[index]:
            places[index] = len(hops)
            hops.append(hop._replace(parent=places.get(hop.parent), drop=hop.drop and hop.head in keep))
    return tuple(hops)


def state_from_paths(paths: Iterable[Sequence[tuple[Fibre, int]]]) -> State:
    """Merge paths of (fibre, slot), each from the source to a receiver, where they start alike."""
    places: dict[tuple[int | None, int, int], int] = {}
    hops: list[Hop] = []
    for path in paths:
        parent: int | None = None
        for fibre, slot in path:
            place = places.setdefault((parent, fibre.number, slot), len(hops))
            if place == len(hops):
                hops.append(Hop(fibre.link, fibre.tail, fibre.head, slot, parent, False))
            parent = place
        if parent is not None:
            hops[parent] = hops[parent]._replace(drop=True)
    return tuple(hops)
