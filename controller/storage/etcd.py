"""The store and the election in etcd. Only the controller whose lease holds the leader's key can write.

| key under the prefix | value |
|---|---|
| leader | the leader's address, for as long as its lease lasts |
| members/LEASE | the address of each controller that is alive |
| election | the latest election id |
| head | the number of the latest entry of the log |
| log/NUMBER | see `etcd_log` |
"""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Any

from lightgrove.model import Denied, InputError, Unavailable

from .etcd_client import Cluster, EtcdAccess, rpc
from .etcd_log import Entry, decoded, digits, encoded
from .records import Records

_log = logging.getLogger(__name__)
LEASE_SECONDS = 2  # the least that etcd grants with its default election timeout
_REFRESH_SECONDS = 0.3
_CALL_SECONDS, _COMMIT_SECONDS = 2, 4  # the latter outlasts an election among etcd's members
# The log is replaced by one entry when it has grown by its own size, and by this many bytes.
_SPARE_BYTES = 500_000


class EtcdStore:
    """`leader` and `members` are addresses, as of the latest `look`. `problem` says why that failed, if it did."""

    def __init__(self, access: EtcdAccess) -> None:
        self.records, self.election_id, self.location = Records(), 0, f"etcd under {access.prefix}"
        self.leader, self.members, self.problem, self.address = "", list[str](), "", ""
        self._cluster, self._prefix = Cluster(access), access.prefix.rstrip("/").encode() + b"/"
        self._lease = 0
        self._term: int | None = None  # the revision at which this controller made the leader's key
        self._number = 0  # of the latest entry that has been read, or tried
        self._election = 0, 0  # the latest id, and the revision of its key
        self._in_doubt = False  # whether etcd may have an entry that `records` has not
        self._whole_bytes = self._log_bytes = 0
        self._turn = asyncio.Lock()
        self._refreshing: asyncio.Task[None] | None = None

    @property
    def leads(self) -> bool:
        """As far as it knows."""
        return self._term is not None

    @property
    def is_empty(self) -> bool:
        return self._number == 0

    def _get(self, key: bytes, end: bytes | None = None) -> Any:
        within = rpc.RangeRequest(key=self._prefix + key, range_end=end and self._prefix + end)
        return rpc.RequestOp(request_range=within)

    def _put(self, key: bytes, value: bytes, lease: int = 0) -> Any:
        return rpc.RequestOp(request_put=rpc.PutRequest(key=self._prefix + key, value=value, lease=lease))

    def _is(self, key: bytes, target: str, result: str = "EQUAL", **operand: object) -> Any:
        return rpc.Compare(key=self._prefix + key, target=target, result=result, **operand)

    # The election

    async def join(self, address: str) -> None:
        """Raises Unavailable or Denied if etcd cannot be used."""
        self.address = address
        await self._take_lease()
        self._refreshing = asyncio.create_task(self._keep_lease())

    async def _take_lease(self) -> None:
        lease = await self._cluster.grant(LEASE_SECONDS, _COMMIT_SECONDS)
        member = self._put(b"members/%x" % lease, self.address.encode(), lease)
        await self._cluster.transaction(_CALL_SECONDS, [], [member])
        self._lease = lease

    async def _keep_lease(self) -> None:
        while True:
            await asyncio.sleep(_REFRESH_SECONDS)
            with suppress(Unavailable, Denied):
                if not await self._cluster.refresh(self._lease, LEASE_SECONDS / 2):
                    await self._take_lease()

    async def look(self, must_answer: bool = False) -> None:
        """Learn who leads. A standby also brings its copy up to date, and the leader ends any doubt."""
        try:
            if (term := self._term) is None:
                async with self._turn:
                    await self._look_as_standby()
            elif (leader := (await self._fetch())[0]) is None or leader.create_revision != term:
                self._term = None
            elif self._in_doubt and not self._turn.locked():
                await self.commit(Records())
        except (Unavailable, Denied) as error:
            if must_answer:
                raise
            if not self.problem:
                _log.warning("%s", error)
            self.problem = str(error)

    async def _fetch(self, *reads: Any) -> tuple[Any, list[Any]]:
        """The leader's key, if there is one, and what the further reads find."""
        usual = self._get(b"leader"), self._get(b"election"), self._get(b"members/", b"members0")
        answer = await self._cluster.transaction(_CALL_SECONDS, [], [*usual, *reads])
        leader, election, members, *found = (one.response_range.kvs for one in answer.responses)
        self.problem, self.members = "", sorted({one.value.decode() for one in members})
        self.leader = leader[0].value.decode() if leader else ""
        self._election = (int(election[0].value), election[0].mod_revision) if election else (0, 0)
        return leader[0] if leader else None, found

    async def _look_as_standby(self) -> None:
        since = 0 if self._in_doubt else self._number
        leader, (head, log) = await self._fetch(
            self._get(b"head"), self._get(b"log/" + digits(since + 1), b"log0")
        )
        if since > (int(head[0].value) if head else 0):  # etcd itself was restored from a backup
            self._in_doubt = True
            await self._look_as_standby()
            return
        values = {one.key.removeprefix(self._prefix + b"log/"): one.value for one in log}
        entries = await asyncio.to_thread(lambda: list(decoded(values))) if values else []
        self.records, self._number, self._in_doubt = self.records if since else Records(), since, False
        for number, records, whole in entries:
            if not (whole or number == self._number + 1):
                raise InputError(f"the state in {self.location} lacks entry {number - 1}; restore a backup")
            self.records, self._number = Records() if whole else self.records, number
            self.records.update(records)
        size = sum(map(len, values.values()))
        if any(entry.whole for entry in entries):
            self._whole_bytes, self._log_bytes = size, 0
        self._log_bytes += size
        if leader and leader.lease == self._lease:
            self._term, self.election_id = leader.create_revision, self._election[0]

    async def campaign(self, above: int = 0) -> None:
        """Try to lead. The next `look` shows whether it does, and reads all that the leader before has written."""
        latest, revision = self._election
        # The clock puts it above the ids that devices have seen from controllers without etcd.
        election_id = max(latest + 1, above, time.time_ns() // 1000)
        vacant = [
            self._is(b"leader", "CREATE", create_revision=0),
            self._is(b"election", "MOD", mod_revision=revision),
        ]
        taking = [
            self._put(b"leader", self.address.encode(), self._lease),
            self._put(b"election", digits(election_id)),
        ]
        with suppress(Unavailable):
            await self._cluster.transaction(_CALL_SECONDS, vacant, taking)

    # The store

    async def commit(self, change: Records) -> None:
        term = self._term
        async with self._turn:
            if term is None or term != self._term:
                raise Unavailable("this controller no longer leads, so nothing was changed")
            if self.problem:
                raise Unavailable(
                    f"the controller cannot write its state, so nothing was changed: {self.problem}"
                )
            if not (self._in_doubt or self.is_empty or change != Records()):
                return
            whole = self._in_doubt or self.is_empty or self._log_bytes > 2 * self._whole_bytes + _SPARE_BYTES
            records = self.records.copy() if whole else change
            if whole:
                records.update(change)
            # Until it is answered, the entry may yet be written. The next one would then replace it.
            self._number, self._in_doubt = self._number + 1, True
            size = await self._append(Entry(self._number, records, whole), term)
            self.records.update(change)
            self._in_doubt, self._log_bytes = False, size + self._log_bytes * (not whole)
            self._whole_bytes = size if whole else self._whole_bytes

    async def _append(self, entry: Entry, term: int) -> int:
        *parts, (key, value) = values = await asyncio.to_thread(encoded, entry)
        leading, last = (
            self._is(b"leader", "CREATE", create_revision=term),
            [self._put(b"log/" + key, value), self._put(b"head", key)],
        )
        if entry.whole:
            earlier = rpc.DeleteRangeRequest(
                key=self._prefix + b"log/", range_end=self._prefix + b"log/" + key
            )
            last.append(rpc.RequestOp(request_delete_range=earlier))
        # An entry that arrives late, or twice, is not written. The very first makes the key that shows this.
        first = rpc.TxnRequest(compare=[self._is(b"head", "CREATE", create_revision=0)], success=last)
        in_turn = rpc.TxnRequest(
            compare=[self._is(b"head", "VALUE", "LESS", value=key)],
            success=last,
            failure=[rpc.RequestOp(request_txn=first)],
        )
        steps = [
            *([self._put(b"log/" + name, part)] for name, part in parts),
            [rpc.RequestOp(request_txn=in_turn)],
        ]
        try:
            for step in steps:
                if not (await self._cluster.transaction(_COMMIT_SECONDS, [leading], step)).succeeded:
                    break
            else:
                return sum(len(value) for _, value in values)
        except (Unavailable, Denied) as error:
            raise Unavailable(
                f"the controller cannot write its state, and undoes the change if it can: {error}"
            ) from None
        # An earlier copy of this call may have been written, so it is not known that nothing was.
        self._term, self.leader = None, ""
        raise Unavailable("this controller has lost the lead while writing its state")

    async def close(self) -> None:
        """Giving up the lease lets a standby take over at once."""
        if self._refreshing is not None:
            self._refreshing.cancel()
            await asyncio.wait([self._refreshing])
            with suppress(Unavailable, Denied):
                await self._cluster.revoke(self._lease, 1)
        await self._cluster.close()
