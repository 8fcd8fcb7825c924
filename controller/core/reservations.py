"""The controller's entries in the spectrum book.

One rule keeps signals apart: a slot that a session may still have connected anywhere stays in the
book as its own, until the devices acknowledge that it is not.
"""

from collections.abc import Collection, Mapping

from lightgrove.model import Book
from lightgrove.model.book import Use, state_masks
from lightgrove.model.device import CrossConnect

from .cross_connects import touched_slots
from .prepared import Prepared, beyond
from .session import Session

# A session's entries, named as the fields of Session are. Nobody's entries have the empty session id.
HOME, COVER, HELD, PREVIOUS = ENTRIES = "", "cover", "held", "previous"


def as_lit(masks: Mapping[int, int]) -> dict[int, Use]:
    return {fibre: Use(mask) for fibre, mask in masks.items()}


class Claims:
    """`releases` counts the times that slots were freed. `strays` are nodes with cross-connects of nobody's."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.releases = 0
        self.strays: set[str] = set()
        self._changed: dict[int, int] = {}

    def touch(self, masks: Mapping[int, int]) -> None:
        """Note that these slots have become usable, or unusable, for others who have booked them."""
        for fibre, mask in masks.items():
            self._changed[fibre] = self._changed.get(fibre, 0) | mask

    @property
    def touched(self) -> bool:
        return bool(self._changed)

    def concerned(self) -> set[str]:
        """The sessions that hold any slot touched since the last call."""
        changed, self._changed = self._changed, {}
        return self.book.holders(changed)

    def hold(self, session: Session, masks: Mapping[int, int]) -> None:
        if extra := beyond(masks, session.held):
            session.held = session.held | {
                fibre: mask | session.held.get(fibre, 0) for fibre, mask in extra.items()
            }
            self.book.enter((session.id, HELD), as_lit(session.held))
            self.touch(extra)

    def trim(self, session: Session) -> None:
        """The devices have confirmed the session's state, so it holds nothing else."""
        if not session.held:
            return
        lit = state_masks(self.book.network, session.setting.state, session.home.plan.width)
        before, session.held = session.held, beyond(lit, session.home.lit)
        if session.held != before:
            self.book.enter((session.id, HELD), as_lit(session.held))
        if freed := beyond(beyond(before, session.held), session.home.lit):
            self.touch(freed)
            self.releases += 1

    def drop(self, session: Session, entry: str, prepared: Prepared | None, confirmed: bool) -> None:
        """Take a plan out of the book, but not the slots of it that may still be connected."""
        if prepared is not None:
            self.hold(session, beyond(prepared.lit, session.home.lit))
            self.book.enter((session.id, entry), {})
            self.releases += 1
            if confirmed:
                self.trim(session)

    def forget(self, session: Session) -> None:
        for entry in ENTRIES:
            self.book.enter((session.id, entry), {})
        if session.cover is not None:
            self.touch(session.cover.lit)
        self.releases += 1

    def set_strays(self, node: str, strays: Collection[CrossConnect]) -> None:
        masks = touched_slots(self.book.network, node, strays)
        self.touch({fibre: use.working for fibre, use in self.book.entries.get(("", node), {}).items()})
        self.touch(masks)
        self.book.enter(("", node), as_lit(masks))
        if strays:
            self.strays.add(node)
        else:
            self.strays.discard(node)
            self.releases += 1
