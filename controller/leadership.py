"""Taking control of the switches with the stored state, and giving it up."""

import asyncio
import hashlib
import logging
from collections.abc import Callable, Iterable

from lightgrove.model import Network
from lightgrove.model.formats import network_to_json

from .api.service_health import ServiceHealth
from .api.term import Role, Term
from .core.configuration import Configuration
from .core.events import Event
from .core.journal import Journal
from .core.reload import FittedPlans
from .routing.worker import Workers
from .runtime import Runtime, inventory_of
from .southbound.driver import Driver, Inventory
from .storage.records import TOPOLOGY, TOPOLOGY_FILE, Store, compact_json
from .storage.writer import Writer

_log = logging.getLogger(__name__)
_PLANS_A_LOOK = 20  # few, so that a standby soon looks at the election again


class Leadership:
    """The workers and the prepared plans outlast a term, so that a takeover need not wait for them."""

    def __init__(
        self,
        file: Network,
        configuration: Configuration,
        force: bool,
        driver: Driver,
        role: Role,
        health: ServiceHealth,
        observers: Iterable[Callable[[Event], None]],
    ) -> None:
        self.driver, self.role = driver, role
        self._file, self._configuration, self._force, self._health = file, configuration, force, health
        self._observers = [*observers, health.observe]
        self._digest = hashlib.sha256(compact_json(network_to_json(file)).encode()).hexdigest()
        self._workers, self._fitted = Workers(file), FittedPlans()
        self._inspected: tuple[object, Inventory] | None = None
        self._term: Term | None = None

    def _topology(self, store: Store, with_file: bool) -> Network:
        """The stored one, which `topology apply` may have changed, unless the file has been edited since."""
        stored = store.records.topology
        if stored is None or (with_file and store.records.settings.get(TOPOLOGY_FILE) != self._digest):
            return self._file
        if stored != self._file:
            _log.warning(
                "the topology stored in %s is in force, and not the file; see `topology apply`",
                store.location,
            )
        return stored

    async def prepare(self, store: Store) -> None:
        """As a standby: have the stored plans traced, and the workers started."""
        stored = store.records.settings.get(TOPOLOGY)
        if self._inspected is None or self._inspected[0] is not stored:
            topology = self._topology(store, with_file=False)
            self._inspected = (
                stored,
                await inventory_of(self.driver, topology, store.records.settings, self._configuration),
            )
        self._workers.catch_up(restoration=True)
        await asyncio.to_thread(
            self._fitted.update, store.records.stored_sessions, self._inspected[1].network, _PLANS_A_LOOK
        )

    async def take_over(self, store: Store, with_file: bool) -> None:
        """`with_file`, an edit of the topology's file counts."""
        topology, configuration = self._topology(store, with_file), self._configuration
        inventory = await inventory_of(self.driver, topology, store.records.settings, configuration)
        for difference in inventory.differences:
            _log.warning("%s", difference)
        journal = Journal(store.records.journal)
        runtime = Runtime(inventory, configuration, self.driver, self._workers, journal)
        term = self._term = Term(runtime, Writer(store, journal), self._observers)
        file = self._digest if topology is self._file else None
        # At a takeover nobody is there to ask, and a refusal would leave the network without a controller.
        await term.changes.begin(topology, file, self._fitted, self._force or not with_file)
        self._fitted = FittedPlans()
        self.role.term = term
        await runtime.start(store.election_id, term.writer.write)

    @property
    def term(self) -> Term | None:
        """Also while it goes on switching, after another controller has been elected."""
        return self._term

    async def end_term(self) -> None:
        term, self._term, self.role.term = self._term, None, None
        self._health.update()
        if term is not None:
            await term.close()

    async def close(self) -> None:
        await self.end_term()
        await self._workers.close()
