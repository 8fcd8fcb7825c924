"""The connection to one address of devices, which is replaced when it goes silent.

HTTP/2 pings cannot find that out: a gRPC server with default settings drops a client that pings it.
"""

import asyncio
import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import grpc

from lightgrove.model import InputError, Network
from lightgrove.proto.convert import network_from, topology_message
from lightgrove.proto.security import Credentials
from lightgrove.proto.transport import aio_channel
from lightgrove.proto.v1 import device_pb2 as pb
from lightgrove.proto.v1 import device_pb2_grpc
from lightgrove.proto.v1.model_pb2 import Topology

from .inventory import Description

_DESCRIBE_SECONDS = 5
_QUIET_SECONDS = 0.4  # before an echo is sent, and again before another connection is tried
_GRACE_SECONDS = 0.2  # for the old connection to answer after the new one has
_GIVE_UP_SECONDS = 5  # when neither answers
_NO_ANSWER = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.CANCELLED)


class Endpoint:
    """`heard_at` is for its users to set whenever a message arrives."""

    def __init__(self, address: str, credentials: Credentials) -> None:
        self.address, self.metadata = address, credentials.metadata
        self.heard_at = time.monotonic()
        self.offers_shared_stream = self.offers_selectors = False  # by its latest description
        self._credentials = credentials
        self._latest: tuple[tuple[Topology, Network], Network | None] | None = None
        self._channel = aio_channel(address, credentials, pings=False)
        self.stub = device_pb2_grpc.DevicesStub(self._channel)

    async def describe(self, topology: Network) -> Description:
        """A grid, a table of formats, a time or a noise figure that the devices leave out is taken from `topology`."""
        found = await self.stub.Describe(
            pb.DescribeRequest(), timeout=_DESCRIBE_SECONDS, metadata=self.metadata
        )
        self.offers_shared_stream, self.offers_selectors = found.shared_stream, found.selectors
        # A switch that stays away has this asked every second, and a large network is slow to convert.
        if self._latest is None or self._latest[0] != (found.topology, topology):
            self._latest = (found.topology, topology), self._network_from(deepcopy(found.topology), topology)
        return Description(self.address, dict.fromkeys(found.nodes).keys(), self._latest[1])

    def _network_from(self, described: Topology, topology: Network) -> Network | None:
        if not described.nodes:
            return None
        described.slots = described.slots or topology.grid.slots
        described.start_mhz = described.start_mhz or topology.grid.start_mhz
        if not described.modulations:
            stated = topology_message(topology)
            described.modulations.extend(stated.modulations)
            described.modes.extend(() if described.modes else stated.modes)
        if described.timing.controller_at not in (node.name for node in described.nodes):
            described.timing.ClearField("controller_at")
        try:
            return network_from(described, replace(topology.timing, controller_at=None), topology.quality)
        except InputError as error:
            raise InputError(f"the devices at {self.address} describe no valid network: {error}") from None

    async def watch(self, on_silent: Callable[[], None]) -> None:
        """Runs until it is cancelled. `on_silent` is called just before the connection is replaced."""
        while True:
            await asyncio.sleep(max(self.heard_at + _QUIET_SECONDS - time.monotonic(), 0))
            if time.monotonic() >= self.heard_at + _QUIET_SECONDS:
                await self._probe(on_silent)
                self.heard_at = time.monotonic()

    async def _probe(self, on_silent: Callable[[], None]) -> None:
        """A busy server answers late on both connections, and a dead connection never does."""
        heard_at = self.heard_at
        old = asyncio.create_task(self._answers(self._channel))
        spare, new = None, None
        try:
            if (await asyncio.wait([old], timeout=_QUIET_SECONDS))[0]:
                return
            spare = aio_channel(self.address, self._credentials, pings=False)
            new = asyncio.create_task(self._answers(spare, wait=True))
            await asyncio.wait([old, new], return_when=asyncio.FIRST_COMPLETED)
            await asyncio.wait([old], timeout=_GRACE_SECONDS)
            if self.heard_at == heard_at and not (old.done() and old.result()):
                on_silent()
                self._channel, spare = spare, self._channel
                self.stub = device_pb2_grpc.DevicesStub(self._channel)
        finally:
            for task in filter(None, (old, new)):
                task.cancel()
            if spare is not None:
                await spare.close()

    async def _answers(self, channel: grpc.aio.Channel, wait: bool = False) -> bool:
        echo = device_pb2_grpc.DevicesStub(channel).Echo
        try:
            await echo(
                pb.EchoRequest(), timeout=_GIVE_UP_SECONDS, metadata=self.metadata, wait_for_ready=wait
            )
        except grpc.RpcError as failure:
            return failure.code() not in _NO_ANSWER
        return True

    async def close(self) -> None:
        await self._channel.close()
