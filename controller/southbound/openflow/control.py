"""The conversation with one switch, for as long as one connection lasts."""

import asyncio
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from os_ken.ofproto import ofproto_v1_4 as ofp
from os_ken.ofproto import ofproto_v1_4_parser as parser

from lightgrove.model import Network, Refused
from lightgrove.model.device import Batch

from ..driver import Listener
from .connection import Connection
from .messages import delete_flow, delete_group, edit_messages, error_text, is_dark
from .numbering import Numbering
from .reading import Reader
from .rules import COOKIE, COOKIE_MASK
from .table import Table

_log = logging.getLogger(__name__)
_BUNDLE_FLAGS = ofp.OFPBF_ATOMIC | ofp.OFPBF_ORDERED
_DEPOSED = "a newer controller has taken over"


@dataclass
class _Exchange:
    """Messages sent together. The answer to the last one ends it."""

    parts: dict[int, list[Any]]  # of multipart replies, by xid
    last: int
    done: asyncio.Future[None]
    errors: list[Any] = field(default_factory=list)


class SwitchControl:
    """Batches and reads take turns, so that each starts from a table that is known."""

    def __init__(
        self, network: Network, numbering: Numbering, node: str, datapath: Connection, listener: Listener
    ) -> None:
        self.datapath = datapath
        self._network, self._numbering, self._node, self._listener = network, numbering, node, listener
        self._incoming_links = {
            numbering.ports[node][fibre.link]: fibre.link for fibre in network.entering[node]
        }
        self._ports: dict[int, bool] = {}  # whether each is dark
        self._dark: set[str] = set()
        self._work: asyncio.Queue[Batch | None] = asyncio.Queue()
        self._exchange: _Exchange | None = None
        self._reported = self._ended = False
        self._bundle, self._reader = 0, Reader()

    def start(self, election_id: int) -> None:
        self._task = asyncio.create_task(self._run(election_id))

    def put(self, batch: Batch | None) -> None:
        """Queue a batch, or with None a read."""
        if not self._ended:
            self._work.put_nowait(batch)

    def end(self, why: str = "") -> None:
        """Say nothing more to the switch. The listener is told if there is a reason."""
        if not self._ended:
            self._ended = True
            self._task.cancel()
            if why:
                self._listener.on_lost(self._node, why)

    async def _run(self, election_id: int) -> None:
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
                edits = table.change(batch.remove, batch.add)
                await self._commit(list(edit_messages(self.datapath, edits)))
            except Refused as refusal:
                error, table = str(refusal), await self._read()
            self._listener.on_ack(self._node, batch.id, error)

    def _report_table(self, table: Table) -> None:
        if not self._reported:
            wanted = {self._numbering.client_ports[self._node], *self._numbering.ports[self._node].values()}
            if missing := sorted(wanted - self._ports.keys()):
                _log.warning("switch %s lacks port %s", self._node, ", ".join(map(str, missing)))
        self._reported = True
        self._listener.on_table(self._node, table.cross_connects(), self._dark)

    async def _read(self, table: Table | None = None) -> Table:
        """`table` is kept if the switch agrees with it.

        Flows and groups with our marks that are no cross-connects are deleted: the core cannot name them.
        """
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
            table = Table(self._network, self._numbering, self._node, found)
        damaged = [
            delete_flow(datapath, flow.stats.table_id, flow.stats.priority, flow.stats.match)
            for flow in flows
            if flow.found is None or flow.found[0] not in table.rules
        ]
        damaged += [delete_group(datapath, group) for group in groups - table.groups]
        if damaged:
            _log.warning("switch %s has %d damaged flows or groups; deleting them", self._node, len(damaged))
            await self._commit(damaged)
        return table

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
            stale = (error.type, error.code) == (ofp.OFPET_ROLE_REQUEST_FAILED, ofp.OFPRRFC_STALE)
            raise Refused(_DEPOSED if stale else error_text(error))
        return exchange.parts

    def receive(self, message: Any) -> None:
        """Take any message of the switch. Answers to other applications are passed over."""
        exchange, kind = self._exchange, message.msg_type
        if self._ended:
            return
        if kind == ofp.OFPT_PORT_STATUS:
            self._port_changed(message.desc, message.reason == ofp.OFPPR_DELETE)
        elif kind == ofp.OFPT_ROLE_STATUS:
            if message.role == ofp.OFPCR_ROLE_SLAVE:
                self.end(_DEPOSED)
        elif exchange is not None and message.xid in exchange.parts:
            if kind == ofp.OFPT_ERROR:
                exchange.errors.append(message)
            elif kind == ofp.OFPT_MULTIPART_REPLY:
                exchange.parts[message.xid] += message.body
                if message.type == ofp.OFPMP_PORT_DESC and not message.flags & ofp.OFPMPF_REPLY_MORE:
                    # Taken at once, so that a later port status is not overwritten by it.
                    self._ports = {port.port_no: is_dark(port) for port in exchange.parts[message.xid]}
                    self._alarm()
            if message.xid == exchange.last:
                self._exchange = None
                exchange.done.set_result(None)

    def _port_changed(self, port: Any, deleted: bool) -> None:
        if deleted:
            self._ports.pop(port.port_no, None)
        else:
            self._ports[port.port_no] = is_dark(port)
        self._alarm()

    def _alarm(self) -> None:
        before = self._dark
        self._dark = {link for port, link in self._incoming_links.items() if self._ports.get(port, True)}
        for link in sorted(before ^ self._dark) if self._reported else ():
            self._listener.on_alarm(self._node, link, link in self._dark)
