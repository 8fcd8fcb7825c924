"""A plan: the working state of a session, and a protection state for each cut that affects it."""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .elements import Fibre
from .errors import Blocked
from .network import Network
from .request import Request


class Hop(NamedTuple):
    """A session's signal on one fibre. A `State` is a tuple of hops.

    Parameters
    ----------
    link : str
        The id of the fibre's link.
    tail, head : str
        Light travels from node `tail` to node `head`.
    slot : int
        The first of the `Plan.width` slots that it occupies.
    parent : int or None
        The index in the state of the earlier hop that feeds it, or None for a transmitter at the source.
    drop : bool
        Whether `head` drops the signal to a receiver.

    Attributes
    ----------
    regenerated : bool
        Whether `tail` regenerates the signal for this hop. `with_regeneration` sets it.

    Examples
    --------
    From a through b to a receiver at c:

    >>> state = (Hop("a-b", "a", "b", 0, None, False), Hop("b-c", "b", "c", 0, parent=0, drop=True))
    >>> [hop.head for hop in state if hop.drop]
    ['c']
    """

    link: str
    tail: str
    head: str
    slot: int
    parent: int | None
    drop: bool

    @property
    def regenerated(self) -> bool:
        """Whether `tail` regenerates the signal for this hop, so that reach and noise start again."""
        return False

    def with_regeneration(self, regenerated: bool = True) -> "Hop":
        """The same hop, regenerated or not.

        Parameters
        ----------
        regenerated : bool, default True

        Returns
        -------
        Hop
        """
        return self if regenerated == self.regenerated else (_RegeneratedHop if regenerated else Hop)(*self)


class _RegeneratedHop(Hop):
    """A class and not a seventh field, since programs unpack hops."""

    __slots__ = ()

    @property
    def regenerated(self) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _RegeneratedHop) and tuple(self) == tuple(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return ~hash(tuple(self))

    def __repr__(self) -> str:
        return f"{Hop(*self)!r}.with_regeneration()"


State = tuple[Hop, ...]
"""A switch state: the light-trees that a session has lit at one time, each hop after its parent."""

Lightpath = tuple[tuple[str, str, int, bool], ...]  # (link, tail, slot, regenerated) from the transmitter on


@dataclass(frozen=True)
class Plan:
    """The routes and spectrum of one session, before and after each cut. Only `verify` checks them.

    Parameters
    ----------
    request : Request
    width : int
        The number of slots that each hop occupies.
    modulation : str or None
        The name of the format, or None for a fixed wavelength.
    working : State
        The switch state while nothing has failed.
    cuts : mapping of str to State, optional
        The protection state for each cut that affects `working`, by its key in `Network.cuts`. Under 1+1
        protection all states are lit together, and each holds the feeds that the receivers select.
    route_cost : float, default 0
        The value of the method's own objective.
    exposed : mapping of str to tuple of str, optional
        For a `partial` request, the receivers that each cut leaves dark.
    algorithm : str, optional
        The method that made the plan.
    optimal : bool, optional
        Whether the method proved `route_cost` minimal. None if it attempts no proof.
    bound : float, optional
        A proven lower bound on `route_cost`.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> network = Network.from_links([Link("a", "b", 80), Link("a", "b", 120, id="coast")])
    >>> working = (Hop("a-b", "a", "b", 0, None, True),)
    >>> protection = (Hop("coast", "a", "b", 4, None, True),)
    >>> plan = Plan(Request("a", ["b"]), 4, None, working, {"a-b": protection})
    >>> plan.cost(network), plan.slots_used
    (200, 8)
    >>> plan.transmitters, plan.retunes
    (2, 1)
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
        """The sum of the link costs over `channels`, so a channel that several states use counts once.

        Parameters
        ----------
        network : Network

        Returns
        -------
        float
        """
        return sum(network.fibre_from[link, tail].cost for link, tail, _ in sorted(self.channels()))

    @property
    def slots_used(self) -> int:
        """One more than the highest slot that any state uses."""
        return max((hop.slot + self.width for _, state in self.states() for hop in state), default=0)

    @property
    def transmitters(self) -> int:
        """The distinct slots that leave the source, over all states: so many fixed transmitters it needs."""
        return len(set[int]().union(*(transmitter_slots(state) for _, state in self.states())))

    @property
    def retunes(self) -> int:
        """The pairs of a cut and a receiver in which the receiver's slots change."""
        return sum(1 for _ in retuned_receivers(self))

    @property
    def regenerators(self) -> int:
        """The distinct `channels` that some state regenerates: so many regenerators it holds."""
        return len(regenerated_channels(self))


@dataclass(frozen=True)
class Outcome:
    """The result of planning a set of demands.

    Parameters
    ----------
    algorithm : str
        The method's name.
    plans : tuple of Plan
        One for each demand that was served.
    blocked : mapping of str to Blocked, optional
        Why each other demand was not, by its id.
    seconds : float, default 0
        The solving time alone.
    optimal : bool, optional
        Whether the method proved `slots_used` minimal. None if it attempts no proof.
    bound : float, optional
        A proven lower bound on `slots_used`.
    grid_slots : int, optional
        The size of the grid that was planned on, or None if it was unbounded.

    Examples
    --------
    >>> plan = Plan(Request("a", ["b"], protection="none"), 4, None, (Hop("a-b", "a", "b", 8, None, True),))
    >>> Outcome("first fit", (plan,)).slots_used
    12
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
        """One more than the highest slot that any plan uses."""
        return max((plan.slots_used for plan in self.plans), default=0)


def receivers(state: State, without: Container[str] = ()) -> set[str]:
    """The nodes that receive light in a state when the links `without` are cut."""
    lit: list[bool] = []
    found = set()
    for link, _, head, _, parent, drop in state:
        lit.append(is_lit := link not in without and (parent is None or lit[parent]))
        if drop and is_lit:
            found.add(head)
    return found


def regenerated_channels(plan: Plan) -> set[tuple[str, str, int]]:
    return {(hop.link, hop.tail, hop.slot) for _, state in plan.states() for hop in state if hop.regenerated}


def transmitter_slots(state: State) -> set[int]:
    return {hop.slot for hop in state if hop.parent is None}


def receiver_slots(state: State) -> dict[str, int]:
    return {hop.head: hop.slot for hop in state if hop.drop}


def retuned_receivers(plan: Plan) -> Iterator[tuple[str, str]]:
    """Each (cut, receiver) in which the receiver is on other slots than in the working state."""
    tuned = receiver_slots(plan.working)
    for cut, state in plan.cuts.items():
        yield from (
            (cut, hop.head) for hop in state if hop.drop and tuned.get(hop.head, hop.slot) != hop.slot
        )


def lightpaths(state: State) -> dict[str, Lightpath]:
    """The lightpath to each receiver."""
    return dict(all_lightpaths(state))


def all_lightpaths(state: State) -> list[tuple[str, Lightpath]]:
    """Each drop with its lightpath. In all that a 1+1 session has lit, a receiver has two."""
    paths: list[Lightpath] = []
    for hop in state:
        before = () if hop.parent is None else paths[hop.parent]
        paths.append((*before, (hop.link, hop.tail, hop.slot, hop.regenerated)))
    return [(hop.head, path) for hop, path in zip(state, paths, strict=True) if hop.drop]


def prune(state: State, keep: Collection[str]) -> State:
    """The part of a state that feeds the receivers `keep`, on unchanged lightpaths."""
    needed = [hop.drop and hop.head in keep for hop in state]
    for index in reversed(range(len(state))):
        parent = state[index].parent
        if needed[index] and parent is not None:
            needed[parent] = True
    new_index: dict[int | None, int] = {}
    hops: list[Hop] = []
    for index, hop in enumerate(state):
        if needed[index]:
            new_index[index] = len(hops)
            parent, drop = new_index.get(hop.parent), hop.drop and hop.head in keep
            hops.append(hop if (parent, drop) == hop[4:] else hop._replace(parent=parent, drop=drop))
    return tuple(hops)


def shifted(plan: Plan, slots: int) -> Plan:
    """The same routes, so many slots higher."""

    def moved(state: State) -> State:
        return tuple(hop._replace(slot=hop.slot + slots) for hop in state)

    return replace(
        plan, working=moved(plan.working), cuts={cut: moved(state) for cut, state in plan.cuts.items()}
    )


def state_from_paths(paths: Iterable[Sequence[tuple[Fibre, int] | tuple[Fibre, int, bool]]]) -> State:
    """Merge paths, each from the source to a receiver, along their common prefixes.

    A hop is given as (fibre, slot), or as (fibre, slot, regenerated).
    """
    indices: dict[tuple[int | None, int, int, bool], int] = {}
    hops: list[Hop] = []
    for path in paths:
        parent: int | None = None
        for fibre, slot, *regenerated in path:
            index = indices.setdefault((parent, fibre.number, slot, any(regenerated)), len(hops))
            if index == len(hops):
                hop = Hop(fibre.link, fibre.tail, fibre.head, slot, parent, False)
                hops.append(hop.with_regeneration(any(regenerated)))
            parent = index
        if parent is not None:
            hops[parent] = hops[parent]._replace(drop=True)
    return tuple(hops)
