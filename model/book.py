"""The spectrum book: which slots of each fibre are lit, spare, and called for by which cut."""

from collections.abc import Collection, Iterator, Mapping
from functools import reduce
from operator import or_
from typing import NamedTuple

from .network import Network
from .plan import Plan, State
from .request import Protection


class Use(NamedTuple):
    """What one entry holds on one fibre, as slot masks.

    `calls` maps a link number to the shared slots that a cut of that link lights. A shared-risk
    group or a node is booked under each of its links, because their alarms arrive one by one.
    """

    working: int
    dedicated: int = 0
    shared: int = 0
    calls: Mapping[int, int] = {}


Footprint = Mapping[int, Use]  # by fibre number
Key = tuple[str, str]  # (session, which of its entries)


def state_masks(network: Network, state: State, width: int) -> dict[int, int]:
    """The slots that a state lights, by fibre number."""
    masks: dict[int, int] = {}
    band, fibre_from = (1 << width) - 1, network.fibre_from
    for hop in state:
        number = fibre_from[hop.link, hop.tail].number
        masks[number] = masks.get(number, 0) | band << hop.slot
    return masks


def footprint(network: Network, plan: Plan) -> Footprint:
    """All that a plan must hold."""
    working = state_masks(network, plan.working, plan.width)
    spare: dict[int, int] = {}
    calls: dict[int, dict[int, int]] = {}
    for cut, state in plan.cuts.items():
        # The paper's rule ignores which cut calls a slot, and that is its flaw.
        links = network.cuts[cut] if plan.request.protection is Protection.SHARED else ()
        numbers = [network.link_number[link] for link in links]
        for fibre, mask in state_masks(network, state, plan.width).items():
            if extra := mask & ~working.get(fibre, 0):
                spare[fibre] = spare.get(fibre, 0) | extra
                called = calls.setdefault(fibre, {})
                for number in numbers:
                    called[number] = called.get(number, 0) | extra
    uses = {fibre: Use(mask) for fibre, mask in working.items()}
    for fibre, mask in spare.items():
        lit = working.get(fibre, 0)
        uses[fibre] = Use(lit, 0, mask, calls[fibre]) if plan.request.shares else Use(lit, mask)
    return uses


class Book:
    """Reservations on a network. The lists are indexed by fibre number and hold slot masks.

    Entering does not check: ask `clash` first. Entries may overlap, as they must when a session
    lights spare slots that others have booked. `stamps[fibre]` changes whenever that fibre does.
    Only `network`, `add`, `remove`, `taken` and `taken_for_spare` are public.
    """

    def __init__(self, network: Network) -> None:
        count = len(network.fibres)
        self.network = network
        self.entries: dict[Key, Footprint] = {}
        self.working = [0] * count
        self.dedicated = [0] * count
        self.shared = [0] * count
        self.called: list[dict[int, int]] = [{} for _ in range(count)]
        self.stamps = [0] * count
        self._holders: list[dict[Key, Use]] = [{} for _ in range(count)]
        self._lit: list[dict[Key, int]] = [{} for _ in range(count)]  # the few holders with working slots

    def taken(self, fibre: int) -> int:
        """Slots that neither working light nor dedicated spare may use."""
        return self.working[fibre] | self.dedicated[fibre] | self.shared[fibre]

    def taken_for_spare(self, fibre: int, cut: str) -> int:
        """Slots that shared spare may not use in the state for this cut."""
        mask, called = self.working[fibre] | self.dedicated[fibre], self.called[fibre]
        for link in self.network.cuts[cut]:
            mask |= called.get(self.network.link_number[link], 0)
        return mask

    def add(self, plan: Plan) -> None:
        self.enter((plan.request.id, ""), footprint(self.network, plan))

    def remove(self, session: str) -> None:
        self.enter((session, ""), {})

    def enter(self, key: Key, uses: Footprint) -> None:
        """Replace an entry. An empty footprint removes it."""
        for fibre in self.entries.pop(key, {}):
            self._lit[fibre].pop(key, None)
            self._release(fibre, self._holders[fibre].pop(key))
        if uses:
            self.entries[key] = uses
        for fibre, use in uses.items():
            self._holders[fibre][key] = use
            if use.working:
                self._lit[fibre][key] = use.working
            self._take(fibre, use)

    def _take(self, fibre: int, use: Use) -> None:
        self.working[fibre] |= use.working
        self.dedicated[fibre] |= use.dedicated
        self.shared[fibre] |= use.shared
        called = self.called[fibre]
        for link, mask in use.calls.items():
            called[link] = called.get(link, 0) | mask
        self.stamps[fibre] += 1

    def _release(self, fibre: int, use: Use) -> None:
        self.stamps[fibre] += 1
        if use.working:
            self.working[fibre] = reduce(or_, self._lit[fibre].values(), 0)
        freed = use.dedicated | use.shared
        if not freed:
            return
        self.dedicated[fibre] &= ~use.dedicated
        self.shared[fibre] &= ~use.shared
        called = self.called[fibre]
        for link, mask in use.calls.items():
            if left := called.pop(link, 0) & ~mask:
                called[link] = left
        for other in self._holders[fibre].values():
            if other.shared & freed or other.dedicated & freed:
                self._take(fibre, other)

    def _others(self, fibre: int, session: str | None) -> Iterator[tuple[str, Use]]:
        return ((holder, use) for (holder, _), use in self._holders[fibre].items() if holder != session)

    def clash(self, uses: Footprint, session: str | None = None) -> tuple[int, str] | None:
        """A (fibre, holder) that stands in the way of a footprint, not counting `session`'s own entries."""
        for fibre, use in uses.items():
            summary = Use(self.working[fibre], self.dedicated[fibre], self.shared[fibre], self.called[fibre])
            if _overlap(use, summary):
                for holder, other in self._others(fibre, session):
                    if _overlap(use, other):
                        return fibre, holder
        return None

    def lit_by_other(self, masks: Mapping[int, int], session: str) -> str | None:
        """Another session that has light, or the sole right to it, on some of these slots."""
        for fibre, mask in masks.items():
            if self.working[fibre] & mask:
                for (holder, _), working in self._lit[fibre].items():
                    if working & mask and holder != session:
                        return holder
        return None

    def called_by_other(self, masks: Mapping[int, int], links: Collection[int], session: str) -> bool:
        """Whether a cut of one of these links calls another session onto some of these slots."""
        return any(
            use.calls.get(link, 0) & mask
            for fibre, mask in masks.items()
            if self.shared[fibre] & mask
            for _, use in self._others(fibre, session)
            for link in links
        )

    def holders(self, masks: Mapping[int, int]) -> set[str]:
        """The sessions that hold any of these slots."""
        return {
            holder
            for fibre, mask in masks.items()
            for (holder, _), use in self._holders[fibre].items()
            if mask & (use.working | use.dedicated | use.shared)
        }

    def without_shared_spare(self) -> "Book":
        """A book in which idle shared spare counts as free, for restoration as a last resort."""
        book = Book(self.network)
        owned = zip(self.working, self.dedicated, strict=True)
        book.enter(("", "all"), {fibre: Use(*masks) for fibre, masks in enumerate(owned)})
        return book


def _overlap(one: Use, other: Use) -> bool:
    if (one.working | one.dedicated) & (other.working | other.dedicated | other.shared):
        return True
    if one.shared & (other.working | other.dedicated):
        return True
    return bool(one.shared & other.shared) and any(
        mask & other.calls.get(link, 0) for link, mask in one.calls.items()
    )
