"""The driver for devices that speak device.proto."""

import asyncio
import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import grpc

from lightgrove.model import Denied, InputError, LightgroveError, Network, Unavailable
from lightgrove.model.device import Batch, TwoFeeds
from lightgrove.proto.convert import cross_connects_from, selections_from
from lightgrove.proto.security import Credentials
from lightgrove.proto.status import NEEDS_OPERATOR, error_from
from lightgrove.proto.v1 import device_pb2 as pb

from .driver import Inventory, Listener
from .grpc_endpoint import Endpoint
from .grpc_streams import Ending, OnResponse, OwnStream, Request, SharedStream, Stream
from .inventory import Description, is_slower, shortfall, take_inventory

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 0.1
_LONGEST_RETRY_SECONDS = 1
_FIRST_CONTACT_SECONDS = 10
_FIRST_TABLE_SECONDS = 5
_OTHER_ADDRESSES_SECONDS = 1  # after the first has answered


@dataclass
class _Control:
    """One connection to one switch."""

    endpoint: Endpoint
    stream: Stream = field(init=False)
    heartbeat: float = 0
    answered: bool = False


class GrpcDriver:
    """Each address is asked which switches it has. At least one must answer at the start."""

    def __init__(
        self,
        network: Network,
        addresses: Sequence[str],
        credentials: Credentials | None = None,
        share_streams: bool = True,
    ) -> None:
        self._share_streams, self._shared = share_streams, dict[Endpoint, SharedStream]()
        self._network, self._addresses = network, addresses
        self._credentials = credentials or Credentials()
        self._inventory: Inventory | None = None
        self._opened: list[Endpoint] = []
        self._descriptions: dict[Endpoint, Description] = {}
        self._rechecks: dict[Endpoint, asyncio.Task[LightgroveError | None]] = {}
        self._verdicts: dict[Endpoint, tuple[Description, str | None]] = {}  # on the latest description
        self._tasks: list[asyncio.Task[Any]] = []
        self._controlled: dict[str, asyncio.Task[None]] = {}
        self._streams: dict[str, _Control] = {}
        self._failure: LightgroveError = Unavailable("no device address was given")

    async def discover(self, settings: Mapping[str, Any]) -> Inventory:
        self.follow(inventory := await self.inspect(self._network, settings), inventory.network)
        return inventory

    async def inspect(self, topology: Network, settings: Mapping[str, Any]) -> Inventory:
        """Devices that have answered before, and do not now, are taken to be as they were."""
        asking = {
            endpoint: asyncio.create_task(self._describe(endpoint, topology))
            for endpoint in self._endpoints()
        }
        try:
            if not self._descriptions:
                done, _ = await asyncio.wait(
                    asking.values(), timeout=_FIRST_CONTACT_SECONDS, return_when="FIRST_COMPLETED"
                )
                if not done:
                    raise self._failure
            await asyncio.wait(asking.values(), timeout=_OTHER_ADDRESSES_SECONDS)
            self._descriptions |= {
                endpoint: task.result() for endpoint, task in asking.items() if task.done()
            }
        finally:
            for task in asking.values():
                task.cancel()
        return take_inventory(topology, list(self._descriptions.values()))

    def _endpoints(self) -> list[Endpoint]:
        self._opened = self._opened or [Endpoint(address, self._credentials) for address in self._addresses]
        return self._opened

    def follow(self, inventory: Inventory, wiring: Network) -> None:
        self._inventory, self._network, self._verdicts = inventory, wiring, {}
        for node in self._controlled.keys() - wiring.node_number.keys():
            self.disconnect(node)
            self._controlled.pop(node).cancel()
        for endpoint, description in self._descriptions.items() if self._tasks else ():
            self._take_control(endpoint, description.nodes, late=False)

    async def _describe(self, endpoint: Endpoint, topology: Network) -> Description:
        while True:
            try:
                return await endpoint.describe(topology)
            except grpc.RpcError as failure:
                self._failure = error_from(failure, f"the devices at {endpoint.address}")
                if isinstance(self._failure, Denied):
                    raise self._failure from None
                await asyncio.sleep(_RETRY_SECONDS)

    async def start(self, listener: Listener, election_id: int) -> None:
        """Raises Denied if the first switch to answer says that our token may not control it."""
        self._listener, self._election_id = listener, election_id
        self._first_answer: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        if self._inventory is None:
            await self.discover({})
        self._tasks += [asyncio.create_task(self._serve(endpoint)) for endpoint in self._endpoints()]
        if (await asyncio.wait([self._first_answer], timeout=_FIRST_TABLE_SECONDS))[0]:
            self._first_answer.result()
        self._first_answer.cancel()

    async def _serve(self, endpoint: Endpoint) -> None:
        try:
            if late := endpoint not in self._descriptions:
                self._descriptions[endpoint] = await self._describe(endpoint, self._network)
        except LightgroveError as error:
            _log.error("%s", error)
            return
        self._take_control(endpoint, self._descriptions[endpoint].nodes, late)
        await endpoint.watch(lambda: self._end_streams(endpoint))

    def _take_control(self, endpoint: Endpoint, nodes: Iterable[str], late: bool) -> None:
        for node in nodes:
            if node in self._network.node_number and node not in self._controlled:
                self._controlled[node] = asyncio.create_task(self._keep_connected(endpoint, node, late))

    def _end_streams(self, endpoint: Endpoint) -> None:
        for node in [node for node, stream in self._streams.items() if stream.endpoint is endpoint]:
            self.disconnect(node)
            self._listener.on_lost(node, "its connection went silent")

    async def _keep_connected(self, endpoint: Endpoint, node: str, recheck: bool) -> None:
        pause = _RETRY_SECONDS
        while True:
            if recheck and (obstacle := await self._recheck(endpoint)) is not None:
                self._listener.on_lost(node, str(obstacle), answers=not isinstance(obstacle, Unavailable))
            elif await self._control(endpoint, node):
                pause = _RETRY_SECONDS
            await asyncio.sleep(pause)
            recheck, pause = True, min(2 * pause, _LONGEST_RETRY_SECONDS)

    async def _recheck(self, endpoint: Endpoint) -> LightgroveError | None:
        """Devices that come back may be other devices. The switches of one address share the question."""
        if endpoint not in self._rechecks or self._rechecks[endpoint].done():
            self._rechecks[endpoint] = asyncio.create_task(self._obstacle(endpoint))
        question = self._rechecks[endpoint]
        await asyncio.wait([question])
        return Unavailable("its connection was replaced") if question.cancelled() else question.result()

    async def _obstacle(self, endpoint: Endpoint) -> LightgroveError | None:
        assert self._inventory is not None
        try:
            description = await endpoint.describe(self._network)
        except grpc.RpcError as failure:
            return error_from(failure, f"the devices at {endpoint.address}")
        except InputError as error:
            return error
        if description != self._verdicts.get(endpoint, (None,))[0]:
            self._verdicts[endpoint] = description, shortfall(self._inventory, description)
            if is_slower(self._inventory, description):
                _log.warning(
                    "the devices at %s now report longer times than outages are predicted with; restart the controller",
                    endpoint.address,
                )
        return InputError(why) if (why := self._verdicts[endpoint][1]) else None

    async def _control(self, endpoint: Endpoint, node: str) -> bool:
        """Run one stream to its end, and say whether the switch answered on it."""
        control = self._streams[node] = _Control(endpoint)
        control.stream = self._open(endpoint, partial(self._deliver, node, control))
        hello = pb.Hello(node=node, election_id=self._election_id, heartbeats=True, receiver_alarms=True)
        control.stream.put(pb.ControlRequest(hello=hello))
        ending = Ending()
        try:
            ending = await control.stream.run()
        except Exception:
            _log.exception("a message of switch %s could not be handled; reading the switch anew", node)
        read_only = ending.why.endswith(NEEDS_OPERATOR)
        if read_only and ending.failure is not None and not self._first_answer.done():
            self._first_answer.set_exception(error_from(ending.failure, f"the devices at {endpoint.address}"))
        if self._streams.get(node) is control:
            del self._streams[node]
            self._listener.on_lost(
                node, ending.why, None if read_only else self._deposed_by(ending), read_only
            )
        return control.answered

    def _open(self, endpoint: Endpoint, on_response: OnResponse) -> Stream:
        if not (self._share_streams and endpoint.offers_shared_stream):
            return OwnStream(endpoint, on_response)
        if endpoint not in self._shared or self._shared[endpoint].ended:
            self._shared[endpoint] = SharedStream(endpoint)
        return self._shared[endpoint].open(on_response)

    def _deposed_by(self, ending: Ending) -> int | None:
        if ending.election_id > self._election_id:
            return ending.election_id
        return 0 if ending.code is grpc.StatusCode.PERMISSION_DENIED else None

    def _deliver(self, node: str, control: _Control, response: pb.ControlResponse) -> None:
        control.answered, control.endpoint.heard_at = True, time.monotonic()
        if self._streams.get(node) is not control:
            return
        listener = self._listener
        match response.WhichOneof("response"):
            case "ack":
                if response.ack.HasField("receivers"):
                    self._deliver_receivers(node, response.ack.receivers)
                listener.on_ack(node, response.ack.id, response.ack.error)
            case "alarm":
                listener.on_alarm(node, response.alarm.link, response.alarm.lost)
            case "receivers":
                self._deliver_receivers(node, response.receivers)
            case "heartbeat" if control.heartbeat:
                listener.on_heartbeat(node, control.heartbeat)
            case "table":
                table = response.table
                lit = set(table.lit_receivers) if table.receiver_alarms else None
                if table.selections:
                    listener.on_selections(node, selections_from(table.selections))
                listener.on_table(node, cross_connects_from(table.cross_connects), set(table.dark_links), lit)
                if table.heartbeat_seconds > 0:
                    control.heartbeat = table.heartbeat_seconds
                    listener.on_heartbeat(node, control.heartbeat)
                if not self._first_answer.done():
                    self._first_answer.set_result(None)

    def _deliver_receivers(self, node: str, alarm: pb.ReceiverAlarm) -> None:
        if alarm.selections:
            self._listener.on_selections(node, selections_from(alarm.selections))
        if alarm.lit or alarm.dark:
            self._listener.on_receivers(node, alarm.lit, alarm.dark)

    def two_feeds(self, node: str) -> TwoFeeds:
        control = self._streams.get(node)
        return TwoFeeds.SELECTED if control and control.endpoint.offers_selectors else TwoFeeds.REFUSED

    def _put(self, node: str, request: Request) -> None:
        if control := self._streams.get(node):
            control.stream.put(request)

    def send(self, batch: Batch) -> None:
        self._put(batch.node, batch)

    def read(self, node: str) -> None:
        self._put(node, pb.ControlRequest(read=pb.Read()))

    def disconnect(self, node: str) -> None:
        if control := self._streams.pop(node, None):
            control.stream.cancel()

    async def stand_by(self) -> None:
        tasks = [*self._controlled.values(), *self._rechecks.values(), *self._tasks]
        for node in list(self._streams):
            self.disconnect(node)
        self._controlled, self._rechecks, self._tasks = {}, {}, []
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def close(self) -> None:
        await self.stand_by()
        for endpoint in self._opened:
            await endpoint.close()
