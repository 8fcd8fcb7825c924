"""One of several controllers on etcd: it leads when it is elected, and keeps a warm copy of the state meanwhile."""

import asyncio
import logging
import time
from contextlib import closing, suppress
from pathlib import Path

from lightgrove.model import Unavailable, Unsupported

from .leadership import Leadership
from .southbound.driver import Reconfigurable
from .storage.etcd import EtcdStore
from .storage.etcd_client import EtcdAccess
from .storage.integrity import FILE
from .storage.records import Records
from .storage.sqlite import SqliteStore

_log = logging.getLogger(__name__)
_LOOK_SECONDS = 0.1


class Standby:
    def __init__(self, leadership: Leadership, access: EtcdAccess, state: Path) -> None:
        if not isinstance(leadership.driver, Reconfigurable):
            raise Unsupported("this driver cannot stand by")
        self._leadership, self._driver, self._role = leadership, leadership.driver, leadership.role
        self._store, self._state = EtcdStore(access), state
        self._election_id = 0  # of the present term

    async def start(self, address: str) -> None:
        """Only a controller that leads from its start counts an edit of its topology file."""
        store = self._store
        await self._driver.stand_by()
        await store.join(address)
        await store.look(must_answer=True)
        await self._leadership.prepare(store)
        imported, above = self._to_import()
        if not store.leader:
            await store.campaign(above)
            await store.look()
        if store.leads:
            await self._lead(imported, with_file=True)
        self._publish()

    def _to_import(self) -> tuple[Records, int]:
        """The state in SQLite, and an election id above those that it has used."""
        if not (self._state / FILE).exists():
            return Records(), 0
        if not self._store.is_empty:
            _log.info("%s has a state already, so that in %s is not read", self._store.location, self._state)
            return Records(), 0
        with closing(SqliteStore(self._state)) as sqlite:
            return sqlite.records, sqlite.election_id

    async def _lead(self, imported: Records, with_file: bool) -> None:
        store = self._store
        if store.is_empty and imported.sessions:
            _log.warning("importing %d sessions from %s", len(imported.sessions), self._state)
        if store.is_empty:
            await store.commit(imported)
        _log.info("this controller leads, with election id %d", store.election_id)
        self._election_id = store.election_id
        await self._leadership.take_over(store, with_file)

    async def run(self) -> None:
        while True:
            began = time.monotonic()
            try:
                await self._step()
            except Unavailable as error:
                _log.warning("%s", error)
                await self._stand_by()
            self._publish()
            await asyncio.sleep(max(began + _LOOK_SECONDS - time.monotonic(), 0.01))

    async def _step(self) -> None:
        store, leadership = self._store, self._leadership
        await store.look()
        if not (store.leads or store.leader or store.problem):
            await store.campaign()
            await store.look()
        if (term := leadership.term) is not None:
            elected = store.leads and store.election_id == self._election_id
            devices = term.runtime.core.devices.by_node.values()
            fenced = any(one.deposed_by is not None for one in devices) or all(one.lost for one in devices)
            if elected and not (store.problem and any(one.deposed_by is not None for one in devices)):
                return
            self._role.term = None
            term.events.close()
            if not (store.leads or fenced):
                return  # until the new leader has the switches, nobody else can answer a cut
            await self._stand_by()
        if store.leads and not store.problem:
            await self._lead(Records(), with_file=False)
        else:
            with suppress(Unavailable):
                await leadership.prepare(store)

    async def _stand_by(self) -> None:
        _log.warning("this controller stands by")
        await self._leadership.end_term()
        await self._driver.stand_by()

    def _publish(self) -> None:
        role, store = self._role, self._store
        role.leader, role.members, role.problem = store.leader, store.members, store.problem

    async def close(self) -> None:
        await self._leadership.end_term()
        await self._store.close()
