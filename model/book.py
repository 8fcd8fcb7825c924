"""The spectrum book: which slots of each fibre are working, which are spare, and which cut needs them."""

from collections.abc import Collection, Iterator, Mapping
from functools import reduce
from operator import or_
from typing import NamedTuple

from .grid import MAX_SLOTS, band_mask, slot_mask, slots_of
from .network import Network
from .paths import once_per_network
from .plan import Plan, State
from .request import Protection


class Use(NamedTuple):
    """What one entry reserves on one fibre, as slot masks: lit slots, dedicated spare and shared spare.

    `activations` maps a link number to the shared slots that are lit when that link fails. An SRLG or a node is
    entered under each of its links, because their alarms arrive one by one.
    """

    working: int
    dedicated: int = 0
    shared: int = 0
    activations: Mapping[int, int] = {}


Footprint = Mapping[int, Use]  # all that one entry reserves, by fibre number
Key = tuple[str, str]  # of an entry: (session id, which of its entries)


def state_masks(network: Network, state: State, width: int) -> dict[int, int]:
    """The slots that a state lights, by fibre number. Each channel also holds the guard band above it."""
    masks: dict[int, int] = {}
    window, fibre_from = slot_mask(0, width + network.grid.guard_slots), network.fibre_from
    for hop in state:
        number = fibre_from[hop.link, hop.tail].number
        masks[number] = masks.get(number, 0) | window << hop.slot
    return masks


@once_per_network
def unavailable_masks(network: Network) -> list[int]:
    """By fibre number, the slots that no mask of `state_masks` may touch."""
    grid = network.grid
    masks = {link.id: band_mask(grid, link.unavailable, grid.guard_slots) for link in network.links}
    return [masks[fibre.link] for fibre in network.fibres]


def top_of_unavailable(network: Network) -> int:
    """The slot above which a link is either wholly available, or not at all."""
    ranges = (slots_of(network.grid, band) for link in network.links for band in link.unavailable)
    tops = (slots.stop + network.grid.guard_slots for slots in ranges)
    return max([0, *(top for top in tops if top < MAX_SLOTS)])


def footprint(network: Network, plan: Plan) -> Footprint:
    """All the slots that a plan must reserve. Spare is what a protection state lights beyond the working one."""
    if plan.request.one_plus_one:  # nothing of it is idle
        lit_hops = tuple(hop for _, state in plan.states() for hop in state)
        return {fibre: Use(mask) for fibre, mask in state_masks(network, lit_hops, plan.width).items()}
    working = state_masks(network, plan.working, plan.width)
    spare: dict[int, int] = {}
    activations: dict[int, dict[int, int]] = {}
    for cut, state in plan.cuts.items():
        # Protection.PAPER does not record which cut needs a slot, which is why it is unsafe.
        links = network.cuts[cut] if plan.request.protection is Protection.SHARED else ()
        numbers = [network.link_number[link] for link in links]
        for fibre, mask in state_masks(network, state, plan.width).items():
            if extra := mask & ~working.get(fibre, 0):
                spare[fibre] = spare.get(fibre, 0) | extra
                activated = activations.setdefault(fibre, {})
                for number in numbers:
                    activated[number] = activated.get(number, 0) | extra
    uses = {fibre: Use(mask) for fibre, mask in working.items()}
    for fibre, mask in spare.items():
        lit = working.get(fibre, 0)
        uses[fibre] = Use(lit, 0, mask, activations[fibre]) if plan.request.shares else Use(lit, mask)
    return uses


class Book:
    """The spectrum occupancy of a network: the slots that sessions have reserved on each fibre.

    Routing methods read it to avoid slots that are in use. It checks nothing: use `verify` for that.
    A link's unavailable slots count as working slots of nobody.
    Only `network`, `add`, `remove`, `taken` and `taken_for_spare` are public.

    Parameters
    ----------
    network : Network

    Examples
    --------
    >>> from lightgrove.model import Hop, Link, Request
    >>> network = Network.from_links([Link("a", "b"), Link("a", "b", id="coast")])
    >>> working = (Hop("a-b", "a", "b", 0, None, True),)
    >>> protection = (Hop("coast", "a", "b", 4, None, True),)
    >>> request = Request("a", ["b"], id="news", protection="shared")
    >>> book = Book(network)
    >>> book.add(Plan(request, 4, None, working, {"a-b": protection}))
    >>> coast = network.fibre_from["coast", "a"].number
    >>> bin(book.taken(coast)), bin(book.taken_for_spare(coast, "a-b"))
    ('0b11110000', '0b11110000')
    >>> book.remove("news")
    >>> book.taken(coast)
    0
    """

    def __init__(self, network: Network) -> None:
        count = len(network.fibres)
        self.network = network
        self.entries: dict[Key, Footprint] = {}
        # The lists are indexed by fibre number. The first four hold the union of all entries' `Use`.
        self.unavailable = unavailable_masks(network)
        self.working = list(self.unavailable)
        self.dedicated = [0] * count
        self.shared = [0] * count
        self.activated: list[dict[int, int]] = [{} for _ in range(count)]
        # Version counters for caches: each is 0 while its fibre is empty, and rises whenever that changes.
        self.stamps = [int(mask > 0) for mask in self.working]
        # For each copy in another form: the fibres that it has yet to update, each with the links of its activations.
        self.outdated: list[dict[int, set[int]]] = []
        self._uses: list[dict[Key, Use]] = [{} for _ in range(count)]
        self._lit: list[dict[Key, int]] = [{} for _ in range(count)]  # the few entries with working slots
        self._overlapped: set[int] = set()  # the fibres on which a working slot has ever had two holders

    def taken(self, fibre: int) -> int:
        """The slots that a new working state or dedicated spare may not use.

        Parameters
        ----------
        fibre : int
            The `Fibre.number`.

        Returns
        -------
        int
            A slot mask, in which bit i stands for slot i.
        """
        return self.working[fibre] | self.dedicated[fibre] | self.shared[fibre]

    def taken_for_spare(self, fibre: int, cut: str) -> int:
        """The slots that new shared spare may not use in the protection state for a cut.

        Parameters
        ----------
        fibre : int
            The `Fibre.number`.
        cut : str
            A key of `Network.cuts`.

        Returns
        -------
        int
            A slot mask: working slots, dedicated spare, and shared spare that this cut already needs.
        """
        mask, activated = self.working[fibre] | self.dedicated[fibre], self.activated[fibre]
        for link in self.network.cuts[cut]:
            mask |= activated.get(self.network.link_number[link], 0)
        return mask

    def add(self, plan: Plan) -> None:
        """Reserve a plan's working and spare slots.

        Parameters
        ----------
        plan : Plan
            It replaces any earlier plan with the same request id.
        """
        self.enter((plan.request.id, ""), footprint(self.network, plan))

    def remove(self, session: str) -> None:
        """Release the slots that `add` reserved for a session.

        Parameters
        ----------
        session : str
            The request's id. An unknown one is ignored.
        """
        self.enter((session, ""), {})

    def enter(self, key: Key, uses: Footprint) -> None:
        """Replace an entry; an empty footprint removes it. Nothing is checked, so ask `clash` first.

        Entries may overlap, as they must when a session lights spare that it shares with others.
        """
        before = self.entries.pop(key, {})
        for outdated in self.outdated:
            for fibre, use in (*before.items(), *uses.items()):
                outdated.setdefault(fibre, set()).update(use.activations)
        for fibre in before:
            self._lit[fibre].pop(key, None)
            self._release(fibre, self._uses[fibre].pop(key))
        if uses:
            self.entries[key] = uses
        for fibre, use in uses.items():
            self._uses[fibre][key] = use
            if use.working:
                self._lit[fibre][key] = use.working
            self._reserve(fibre, use)

    def _reserve(self, fibre: int, use: Use) -> None:
        if self.working[fibre] & use.working:
            self._overlapped.add(fibre)
        self.working[fibre] |= use.working
        self.dedicated[fibre] |= use.dedicated
        self.shared[fibre] |= use.shared
        activated = self.activated[fibre]
        for link, mask in use.activations.items():
            activated[link] = activated.get(link, 0) | mask
        self.stamps[fibre] += 1

    def _release(self, fibre: int, use: Use) -> None:
        self.stamps[fibre] += 1
        if fibre not in self._overlapped:
            self.working[fibre] &= ~use.working
        elif use.working:
            self.working[fibre] = reduce(or_, self._lit[fibre].values(), self.unavailable[fibre])
        freed = use.dedicated | use.shared
        if not freed:
            return
        dedicated, shared = self.dedicated[fibre] & ~use.dedicated, self.shared[fibre] & ~use.shared
        activated, links = self.activated[fibre], use.activations.keys()
        for link, mask in use.activations.items():
            if remaining := activated.pop(link, 0) & ~mask:
                activated[link] = remaining
        for other in self._uses[fibre].values():
            if other.shared & freed or other.dedicated & freed:
                dedicated, shared = dedicated | other.dedicated, shared | other.shared
                for link in links & other.activations.keys():
                    activated[link] = activated.get(link, 0) | other.activations[link]
        self.dedicated[fibre], self.shared[fibre] = dedicated, shared

    def _others(self, fibre: int, session: str | None) -> Iterator[tuple[str, Use]]:
        return ((holder, use) for (holder, _), use in self._uses[fibre].items() if holder != session)

    def clash(self, uses: Footprint, session: str | None = None) -> tuple[int, str] | None:
        """A (fibre, session) whose reservation conflicts with a footprint, ignoring `session`'s own entries."""
        for fibre, use in uses.items():
            summary = Use(
                self.working[fibre], self.dedicated[fibre], self.shared[fibre], self.activated[fibre]
            )
            if _conflict(use, summary):
                slots = use.working | use.dedicated | use.shared
                for (holder, _), other in self._uses[fibre].items():
                    meets = slots & (other.working | other.dedicated | other.shared)
                    if meets and holder != session and _conflict(use, other):
                        return fibre, holder
        return None

    def lit_by_other(self, masks: Mapping[int, int], session: str) -> str | None:
        """Another session that has some of these slots, given as masks by fibre number, as working slots."""
        for fibre, mask in masks.items():
            if self.working[fibre] & mask:
                for (holder, _), working in self._lit[fibre].items():
                    if working & mask and holder != session:
                        return holder
        return None

    def activated_by_other(self, masks: Mapping[int, int], links: Collection[int], session: str) -> bool:
        """Whether another session needs some of these slots when one of these links, by number, fails."""
        return any(
            use.activations.get(link, 0) & mask
            for fibre, mask in masks.items()
            if self.shared[fibre] & mask
            for _, use in self._others(fibre, session)
            for link in links
        )

    def holders(self, masks: Mapping[int, int]) -> set[str]:
        """The sessions that have reserved any of these slots, as working or spare."""
        return {
            holder
            for fibre, mask in masks.items()
            for (holder, _), use in self._uses[fibre].items()
            if mask & (use.working | use.dedicated | use.shared)
        }

    def without_shared_spare(self) -> "Book":
        """A book in which idle shared spare counts as free, for restoration as a last resort."""
        book = Book(self.network)
        exclusive = zip(self.working, self.dedicated, strict=True)
        book.enter(("", "all"), {fibre: Use(*masks) for fibre, masks in enumerate(exclusive)})
        return book


def _conflict(one: Use, other: Use) -> bool:
    """Whether two uses of a fibre conflict. Only shared spare may coincide, and only for different links."""
    if (one.working | one.dedicated) & (other.working | other.dedicated | other.shared):
        return True
    if one.shared & (other.working | other.dedicated):
        return True
    links = one.activations.keys() & other.activations.keys() if one.shared & other.shared else ()
    return bool(links) and any(one.activations[link] & other.activations[link] for link in links)
