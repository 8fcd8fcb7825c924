"""The conversation with one switch, for as long as one connection lasts."""

import asyncio
import logging
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from os_ken.ofproto import ofproto_v1_4 as ofp
from os_ken.ofproto import ofproto_v1_4_parser as parser

from lightgrove.model import Network, Refused
from lightgrove.model.device import Batch

from ..driver import Listener
from .connection import ECHO_SECONDS, Connection
from .messages import delete_flow, delete_group, edit_messages, error_text
from .numbering import Numbering
from .ports import Ports
from .reading import Flow, Reader
from .rules import COOKIE, COOKIE_MASK
from .strays import Strays
from .table import Table

_log = logging.getLogger(__name__)
_BUNDLE_FLAGS = ofp.OFPBF_ATOMIC | ofp.OFPBF_ORDERED
_FIRST_TABLE_SECONDS = 30
_NO_GENERATION = 2**64 - 1
_NOT_MASTER = {
    (ofp.OFPET_ROLE_REQUEST_FAILED, ofp.OFPRRFC_STALE),
    (ofp.OFPET_BAD_REQUEST, ofp.OFPBRC_IS_SLAVE),
}


class _Deposed(Exception):
    """The switch has another master."""


@dataclass
class _Exchange:
    """Messages sent together. The answer to the last one ends it."""

    parts: dict[int, list[Any]]  # of multipart and role replies, by xid
    last: int
    done: asyncio.Future[None]
    errors: list[Any] = field(default_factory=list)


class SwitchControl:
    """Batches and reads take turns, so that each starts from a table that is known.

    `on_missing` is told the links for which the switch has no port, whenever its ports are read or change.
    """

    def __init__(
        self,
        network: Network,
        numbering: Numbering,
        node: str,
        datapath: Connection,
        listener: Listener,
        strays: Strays,
        on_missing: Callable[[str, Collection[str]], None],
    ) -> None:
        self.datapath = datapath
        self._network, self._numbering, self._node, self._listener = network, numbering, node, listener
        self._strays, self._on_missing = strays, on_missing
        self._ports = Ports(network, numbering, node)
        self._missing_upstream: set[str] = set()
        self._dark: set[str] = set()
        self._work: asyncio.Queue[Batch | None] = asyncio.Queue()
        self._exchange: _Exchange | None = None
        self._reported = self._ended = False
        self._bundle, self._reader = 0, Reader()

    def start(self, election_id: int) -> None:
        self._task = asyncio.create_task(self._run(election_id))
        # The core watches a switch only from its first table on.
        self._first_table_timer = asyncio.get_running_loop().call_later(
            _FIRST_TABLE_SECONDS,
            self.datapath.close_with_warning,
            f"switch {self._node} did not give its table in {_FIRST_TABLE_SECONDS} s",
        )

    def put(self, batch: Batch | None) -> None:
        """Queue a batch, or with None a read."""
        if not self._ended:
            self._work.put_nowait(batch)

    def end(self, why: str = "", deposed_by: int | None = None) -> None:
        """Say nothing more to the switch. The listener is told if there is a reason."""
        if not self._ended:
            self._ended = True
            self._task.cancel()
            self._first_table_timer.cancel()
            self.datapath.on_echo = None
            if why:
                self._listener.on_lost(self._node, why, deposed_by)

    def _depose(self, generation: int) -> None:
        """The connection stays, for the other applications."""
        known = 0 if generation == _NO_GENERATION else generation
        why = "a newer controller has taken over" + f", with election id {known}" * bool(known)
        _log.error("switch %s is not ours to control: %s", self._node, why)
        self.end(why, known)

    async def _run(self, election_id: int) -> None:
        try:
            await self._control(election_id)
        except _Deposed:
            # The error does not say by whom, but the reply to a request that changes nothing does.
            generation = _NO_GENERATION
            with suppress(Refused, _Deposed):
                parts = await self._request(parser.OFPRoleRequest(self.datapath, ofp.OFPCR_ROLE_NOCHANGE, 0))
                ((reply,),) = parts.values()
                generation = reply.generation_id
            self._depose(generation)

    async def _control(self, election_id: int) -> None:
        try:
            await self._request(parser.OFPRoleRequest(self.datapath, ofp.OFPCR_ROLE_MASTER, election_id))
        except Refused as refusal:
            # The connection stays, for the other applications; the switch would refuse us again anyway.
            _log.error("switch %s is not ours to control: %s", self._node, refusal)
            self.end(str(refusal))
            return
        try:
            await self._serve()
        except Refused as refusal:
            _log.error("switch %s cannot be read: %s", self._node, refusal)
            self.end(f"it cannot be read: {refusal}")
        except _Deposed:
            raise
        except Exception:
            _log.exception("a message of switch %s could not be handled; reading the switch anew", self._node)
            self.end("one of its messages could not be handled")
        self.datapath.close()

    async def _serve(self) -> None:
        table = await self._read()
        self._report_table(table)
        while True:
            batch = await self._work.get()
            if batch is None:
                table = await self._read(table)
                self._report_table(table)
                continue
            error = ""
            try:
                flows, edits = self._strays.change(table, batch.remove, batch.add)
                await self._commit([*map(self._deletion, flows), *edit_messages(self.datapath, edits)])
                self._strays.committed(flows, edits)
            except Refused as refusal:
                error, table = str(refusal), await self._read()
            self._listener.on_ack(self._node, batch.id, error)

    def _report_table(self, table: Table) -> None:
        first, self._reported = not self._reported, True
        connects = table.cross_connects() + self._strays.cross_connects()
        # A switch cannot tell which receivers have their signal, except that none has without a client port.
        self._listener.on_table(self._node, connects, self._dark, () if self._ports.client_missing else None)
        if first and not self._ended:
            self._first_table_timer.cancel()
            self.datapath.on_echo = self._heartbeat
            self._heartbeat()

    def _heartbeat(self) -> None:
        self._listener.on_heartbeat(self._node, ECHO_SECONDS)

    async def _read(self, table: Table | None = None) -> Table:
        """`table` is kept if the switch agrees with it. `Strays` decides on all else that has our marks."""
        datapath = self.datapath
        requests = (
            parser.OFPFlowStatsRequest(datapath, cookie=COOKIE, cookie_mask=COOKIE_MASK),
            parser.OFPGroupDescStatsRequest(datapath),
        )
        datapath.unparsed = {datapath.set_xid(request): [] for request in requests}
        await self._request(
            *requests, parser.OFPPortDescStatsRequest(datapath), parser.OFPBarrierRequest(datapath)
        )
        replies, datapath.unparsed = datapath.unparsed, {}
        flows, groups = await self._reader.read(*replies.values())
        found = dict(flow.found for flow in flows if flow.found)
        if table is None or table.rules != found:
            found = dict(flow.found for flow in self._strays.known_first(flows) if flow.found)
            table = Table(self._network, self._numbering, self._node, found)
        unwanted_flows, unwanted_groups = self._strays.review(flows, groups, table, self._ports.numbers)
        table.other_groups = groups - table.groups - unwanted_groups
        deletions = [*map(self._deletion, unwanted_flows)]
        deletions += [delete_group(datapath, group) for group in unwanted_groups]
        if deletions:
            _log.warning(
                "deleting %d damaged or stray flows and groups of switch %s", len(deletions), self._node
            )
            await self._commit(deletions)
        return table

    def _deletion(self, flow: Flow) -> Any:
        return delete_flow(self.datapath, flow.stats.table_id, flow.stats.priority, flow.stats.match)

    async def _commit(self, messages: Sequence[Any]) -> None:
        if not messages:
            return
        datapath = self.datapath
        bundle = self._bundle = (self._bundle + 1) % 2**32

        def control(kind: int) -> Any:
            return parser.OFPBundleCtrlMsg(datapath, bundle, kind, _BUNDLE_FLAGS, [])

        additions = (parser.OFPBundleAddMsg(datapath, bundle, _BUNDLE_FLAGS, one, []) for one in messages)
        try:
            # A message that the switch rejects is just left out, so the commit must wait for the barrier.
            added = await self._request(
                control(ofp.OFPBCT_OPEN_REQUEST), *additions, parser.OFPBarrierRequest(datapath)
            )
        except Refused:
            datapath.send_msg(control(ofp.OFPBCT_DISCARD_REQUEST))
            raise
        # The cause of a failed commit comes under the xid of the message at fault.
        await self._request(control(ofp.OFPBCT_COMMIT_REQUEST), earlier=added)

    async def _request(self, *messages: Any, earlier: Iterable[int] = ()) -> dict[int, list[Any]]:
        """The body of each message's reply, by xid. Raises Refused with the first error."""
        xids = self.datapath.send_together(messages)
        done = asyncio.get_running_loop().create_future()
        exchange = self._exchange = _Exchange({xid: [] for xid in (*earlier, *xids)}, xids[-1], done)
        await done
        for error in exchange.errors:
            deposed = error.type != ofp.OFPET_EXPERIMENTER and (error.type, error.code) in _NOT_MASTER
            raise _Deposed if deposed else Refused(error_text(error))
        return exchange.parts

    def receive(self, message: Any) -> None:
        """Take any message of the switch. Answers to other applications are passed over."""
        exchange, kind = self._exchange, message.msg_type
        if self._ended:
            return
        if kind == ofp.OFPT_PORT_STATUS:
            if self._ports.described:
                client_missing = self._ports.client_missing
                self._ports.change(message)
                self._ports_changed()
                if client_missing != self._ports.client_missing:
                    self.put(None)  # only a table can say that the receivers are unknown again
        elif kind == ofp.OFPT_ROLE_STATUS:
            if message.role == ofp.OFPCR_ROLE_SLAVE:
                self._depose(message.generation_id)
        elif exchange is not None and message.xid in exchange.parts:
            if kind == ofp.OFPT_ERROR:
                exchange.errors.append(message)
            elif kind == ofp.OFPT_ROLE_REPLY:
                exchange.parts[message.xid].append(message)
            elif kind == ofp.OFPT_MULTIPART_REPLY:
                exchange.parts[message.xid] += message.body
                if message.type == ofp.OFPMP_PORT_DESC and not message.flags & ofp.OFPMPF_REPLY_MORE:
                    # Taken at once, so that a later port status is not overwritten by it.
                    self._ports.describe(exchange.parts[message.xid])
                    self._ports_changed()
            if message.xid == exchange.last:
                self._exchange = None
                exchange.done.set_result(None)

    def _ports_changed(self) -> None:
        self._alarm()
        self._on_missing(self._node, self._ports.missing_links)

    def set_missing_upstream(self, link: str, missing: bool) -> None:
        """Say whether the switch that feeds a one-way link lacks its port. Only this end can raise the alarm."""
        (self._missing_upstream.add if missing else self._missing_upstream.discard)(link)
        if not self._ended:
            self._alarm()

    def _alarm(self) -> None:
        before = self._dark
        self._dark = self._ports.dark_links() | self._missing_upstream
        for link in sorted(before ^ self._dark) if self._reported else ():
            self._listener.on_alarm(self._node, link, link in self._dark)
