"""All that the controller knows: its sessions, links, switches and spectrum."""

from collections.abc import Iterable
from itertools import islice

from lightgrove.model import Book, Network
from lightgrove.model.errors import unknown

from .configuration import Configuration
from .device_sync import DeviceSync
from .events import Event
from .journal import Journal
from .links import Links
from .receivers import Receivers
from .reservations import Reservations
from .restart import Restart
from .session import Phase, Session
from .switchovers import Switchovers


class Core:
    def __init__(
        self,
        network: Network,
        configuration: Configuration,
        book: Book | None = None,
        missing_links: frozenset[str] = frozenset(),
        journal: Journal | None = None,
    ) -> None:
        self.network, self.configuration = network, configuration
        self.book = book or Book(network)
        self.devices = DeviceSync(network, configuration)
        self.reservations = Reservations(self.book, self.devices)
        self.links = Links(network, configuration, self.devices.lost, missing_links)
        self.receivers = Receivers()
        self.switchovers = Switchovers(self.links)
        self.restart: Restart | None = Restart(network, configuration)  # None once the switches are read
        self.sessions: dict[str, Session] = {}
        self.journal = journal or Journal()
        self.journal.attach(network, self.devices, self.sessions)

        # Sessions that wait for work. The restoration scheduler finds a worker for the first two kinds.
        self.affected: dict[str, Session] = {}  # short of a receiver, or on a link that they must leave
        self.unprotected: dict[str, Session] = {}  # lit, and in need of a re-protection plan
        self.connected_before: set[str] = set()  # to the core that this one replaces, so that it is no news
        self.to_review: dict[str, Session] = {}

        # What failed before is tried again only after a link or switch has changed, or slots were released.
        self.network_changes = 0
        self.retried_at = (0, 0)  # `network_changes` and `reservations.releases` at the latest retry
        self.reviewed_down = frozenset[str]()  # the links that were down at the latest review
        self.strays_due: dict[str, float] = {}  # by node: when the light of our leftovers there is gone

        # Output, which the caller takes.
        self.events: list[Event] = []
        self.finished: list[tuple[str, str]] = []  # (session, error): its switches have news, or have failed

    @property
    def ready(self) -> bool:
        """Whether the switches have been read. Until then, only stored sessions and drains may be entered."""
        return self.restart is None

    @property
    def reviewing(self) -> bool:
        return self.ready and bool(self.reservations.changed_slots or self.to_review)

    def live(self) -> Iterable[Session]:
        return (session for session in self.sessions.values() if session.phase is Phase.LIVE)

    def session(self, name: str) -> Session:
        session = self.sessions.get(name)
        if session is None or session.phase is not Phase.LIVE:
            raise unknown("session", name, (other.id for other in islice(self.live(), 1000)))
        return session
