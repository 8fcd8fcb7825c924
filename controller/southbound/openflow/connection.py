"""os-ken's Datapath, on the controller's event loop.

os-ken's own listener cannot be stopped and takes no Unix socket; it runs two threads for each switch,
and its sends can block. Applications see no difference.
"""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterable
from typing import Any, cast

from os_ken.base.app_manager import Datapath  # its own module cannot be imported first
from os_ken.controller import ofp_event
from os_ken.controller.handler import DEAD_DISPATCHER, HANDSHAKE_DISPATCHER, MAIN_DISPATCHER
from os_ken.ofproto import ofproto_parser
from os_ken.ofproto import ofproto_v1_4 as ofp

_log = logging.getLogger(__name__)
ECHO_SECONDS = 1.0
_MOST_UNANSWERED_ECHOES = 10
_ECHO_DATA = b"lightgrove"  # tells the replies to us from those to applications
_HANDSHAKE_SECONDS = 10
# A switch that reads nothing must not fill our memory.
_MOST_UNSENT_BYTES = 64 << 20


class _NoSocket:
    """Takes the options that Datapath sets on its socket."""

    def setsockopt(self, *_: object) -> None: ...

    settimeout = setsockopt


class Connection(Datapath, asyncio.Protocol):  # type: ignore[misc]
    """It is in `connections` while it is open. Any thread may send and close.

    Multipart replies whose xid is in `unparsed` are added there, and go to no application. Nor do the
    replies to our echo requests. Whoever sets `on_echo` is told of each, and decides when to give up on
    the switch. Otherwise the connection closes by itself once the switch has stopped replying.
    """

    def __init__(self, connections: set["Connection"]) -> None:
        self._connections = connections
        self._loop, self._thread = asyncio.get_running_loop(), threading.get_ident()
        self._xids = threading.Lock()
        self._received = bytearray()
        self.unparsed: dict[int, list[bytes]] = {}
        self.on_echo: Callable[[], None] | None = None
        self._unanswered_echoes = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._connections.add(self)
        self._handshake_timer = self._loop.call_later(_HANDSHAKE_SECONDS, self._check_handshake)
        self._echo_timer = self._loop.call_later(ECHO_SECONDS, self._send_echo)
        Datapath.__init__(self, _NoSocket(), transport.get_extra_info("peername") or ("unix", 0))
        self.socket = transport.get_extra_info("socket")
        self.send_msg(self.ofproto_parser.OFPHello(self))

    def _check_handshake(self) -> None:
        if self.state != MAIN_DISPATCHER:
            self.close_with_warning(f"it did not finish the handshake in {_HANDSHAKE_SECONDS} s")

    def _send_echo(self) -> None:
        self._echo_timer = self._loop.call_later(ECHO_SECONDS, self._send_echo)
        # Requests are counted, not seconds, so that a pause of this process is not blamed on the switch.
        if self.on_echo is None and self._unanswered_echoes >= _MOST_UNANSWERED_ECHOES:
            self.close_with_warning(f"it did not answer {self._unanswered_echoes} echo requests")
        elif self.state == MAIN_DISPATCHER:
            self._unanswered_echoes += 1
            self.send_msg(self.ofproto_parser.OFPEchoRequest(self, _ECHO_DATA))

    def close_with_warning(self, why: str) -> None:
        _log.warning("closing the OpenFlow connection from %s: %s", self.address[0], why)
        self.close()

    def connection_lost(self, _: Exception | None) -> None:
        self._connections.discard(self)
        self._handshake_timer.cancel()
        self._echo_timer.cancel()
        self.is_active = False
        self.set_state(DEAD_DISPATCHER)

    def data_received(self, data: bytes) -> None:
        received = self._received
        received += data
        while len(received) >= ofp.OFP_HEADER_SIZE and not self._transport.is_closing():
            version, kind, length, xid = ofproto_parser.header(received[: ofp.OFP_HEADER_SIZE])
            in_handshake = self.state == HANDSHAKE_DISPATCHER
            if length < ofp.OFP_HEADER_SIZE or (
                kind != ofp.OFPT_HELLO if in_handshake else version != ofp.OFP_VERSION
            ):
                self.close_with_warning("it does not speak OpenFlow 1.4")
                return
            if len(received) < length:
                return
            body = received[:length]
            del received[:length]
            if kind == ofp.OFPT_MULTIPART_REPLY and xid in self.unparsed:
                self.unparsed[xid].append(bytes(body))
                continue
            if kind == ofp.OFPT_ECHO_REPLY and body[ofp.OFP_HEADER_SIZE :] == _ECHO_DATA:
                self._unanswered_echoes = 0
                if self.on_echo is not None:
                    self.on_echo()
                continue
            # A hello may be of a version that os-ken has never heard of; its layout is the same in all.
            message = ofproto_parser.msg(self, ofp.OFP_VERSION, kind, length, xid, body)
            if message is not None:
                message.version = version
                self._dispatch(ofp_event.ofp_msg_to_ev(message))

    def _dispatch(self, event: Any) -> None:
        brick, state = self.ofp_brick, self.state
        brick.send_event_to_observers(event, state)
        for handler in list(brick.get_handlers(event, state)):
            handler(event)

    def set_xid(self, msg: Any) -> int:
        with self._xids:
            return int(super().set_xid(msg))

    def send_together(self, messages: Iterable[Any]) -> list[int]:
        """One write for all. Returns their xids."""
        xids, data = [], bytearray()
        for message in messages:
            xids.append(self.set_xid(message) if message.xid is None else message.xid)
            message.serialize()
            data += message.buf
        self.send(data)
        return xids

    def send(self, buf: bytes | bytearray, close_socket: bool = False) -> bool:
        if self._transport.is_closing():
            return False
        if threading.get_ident() != self._thread:
            self._loop.call_soon_threadsafe(self.send, bytes(buf), close_socket)
            return True
        self._transport.write(buf)
        if close_socket:
            self._transport.close()
        elif self._transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
            self.close_with_warning("it does not read its messages")
        return True

    def close(self) -> None:
        if threading.get_ident() == self._thread:
            self._transport.abort()
        elif not self._transport.is_closing():
            self._loop.call_soon_threadsafe(self._transport.abort)
