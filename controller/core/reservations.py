"""The controller's entries in the spectrum book.

One rule keeps signals apart: a slot that a session may still have cross-connected anywhere stays in the
book as its own, until the switches acknowledge that it is not, and its last light has left the fibres.
"""

from collections.abc import Collection, Mapping

from lightgrove.model import Book
from lightgrove.model.book import Use, state_masks
from lightgrove.model.device import CrossConnect

from .cross_connects import slots_in_use
from .device_sync import DeviceSync
from .prepared import PreparedPlan, slots_outside
from .session import Phase, Session

# A session's entries: its four plans and its held slots. Stray cross-connects have the empty session id.
NOMINAL, REPROTECTION, PREVIOUS, NEXT, HELD = ENTRIES = "", "reprotection", "previous", "next", "held"


def as_working(masks: Mapping[int, int]) -> dict[int, Use]:
    return {fibre: Use(mask) for fibre, mask in masks.items()}


def holder_name(session: str) -> str:
    return f"session {session}" if session else "a stray cross-connect"


class Reservations:
    def __init__(self, book: Book, devices: DeviceSync) -> None:
        self._book, self._devices = book, devices
        self.releases = 0  # how often slots were freed
        self.nodes_with_strays: set[str] = set()
        self.changed_slots: dict[int, int] = {}

    def mark_changed(self, masks: Mapping[int, int]) -> None:
        """Note that these slots have become usable, or unusable, for others who have booked them."""
        for fibre, mask in masks.items():
            self.changed_slots[fibre] = self.changed_slots.get(fibre, 0) | mask

    def take_holders_of_changed(self) -> set[str]:
        """The sessions that hold any slot that has changed since the last call."""
        changed, self.changed_slots = self.changed_slots, {}
        return self._book.holders(changed)

    def hold(self, session: Session, masks: Mapping[int, int]) -> None:
        held = session.held_slots
        if extra := slots_outside(masks, held):
            session.held_slots = held | {fibre: mask | held.get(fibre, 0) for fibre, mask in extra.items()}
            self._book.enter((session.id, HELD), as_working(session.held_slots))
            self.mark_changed(extra)

    def release_unlit(self, session: Session) -> None:
        """Once its switches have answered, a session holds other slots than its state's only at lost ones."""
        before, network, devices = session.held_slots, self._book.network, self._devices
        if not (before and devices.at_rest(session.id)):
            return
        working = {} if session.phase is Phase.DELETING else session.nominal.working_slots
        kept = state_masks(network, session.switch_state.hops, session.width)
        for node in devices.waiting_for(session.id):
            for number, *_ in (*network.entering[node], *network.leaving[node]):
                kept[number] = kept.get(number, 0) | before.get(number, 0)
        session.held_slots = slots_outside(kept, working)
        if session.held_slots != before:
            self._book.enter((session.id, HELD), as_working(session.held_slots))
        if freed := slots_outside(slots_outside(before, session.held_slots), working):
            self.mark_changed(freed)
            self.releases += 1

    def release(self, session: Session, entry: str, plan: PreparedPlan | None) -> None:
        """Take a plan out of the book, but not the slots of it that may still be cross-connected."""
        if plan is not None:
            self.hold(session, slots_outside(plan.working_slots, session.nominal.working_slots))
            self._book.enter((session.id, entry), {})
            self.releases += 1
            self.release_unlit(session)

    def release_all(self, session: Session) -> None:
        """For a deleted session whose switches have answered. Slots at lost switches stay held."""
        entries = NOMINAL, REPROTECTION, PREVIOUS
        if any((session.id, entry) in self._book.entries for entry in entries):
            for prepared in (*session.plans, session.previous):
                if prepared is not None and not self._devices.confirmed(session.id):
                    self.hold(session, prepared.working_slots)
            for entry in entries:
                self._book.enter((session.id, entry), {})
            if session.reprotection is not None:
                self.mark_changed(session.reprotection.working_slots)
            self.releases += 1
        self.release_unlit(session)

    def set_strays(self, node: str, strays: Collection[CrossConnect], keep: bool = False) -> None:
        """Book a switch's cross-connects that belong to no session. With `keep`, no slot is freed."""
        masks = slots_in_use(self._book.network, node, strays)
        before = {fibre: use.working for fibre, use in self._book.entries.get(("", node), {}).items()}
        if keep:
            masks |= {fibre: mask | masks.get(fibre, 0) for fibre, mask in before.items()}
        if masks == before:
            return
        self.mark_changed(before)
        self.mark_changed(masks)
        self._book.enter(("", node), as_working(masks))
        (self.nodes_with_strays.add if masks else self.nodes_with_strays.discard)(node)
        self.releases += 1
