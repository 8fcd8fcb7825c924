"""Calls to an etcd cluster, any member of which may be down or frozen.

It uses aetcd's stubs, since that library's own client has one endpoint and no TLS.
"""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import grpc

from lightgrove.model import Denied, InputError, Unavailable, Unsupported
from lightgrove.proto.security import Credentials, is_local
from lightgrove.proto.status import error_from
from lightgrove.proto.transport import aio_channel

try:
    from aetcd import rpc
except ImportError:
    raise Unsupported('--etcd needs aetcd: in the source folder, run pip install ".[etcd]"') from None

__all__ = ["Cluster", "EtcdAccess", "rpc"]

_HEAD_START_SECONDS = 0.25  # of each member, before the next is asked too
_REFUSALS = (grpc.StatusCode.PERMISSION_DENIED, grpc.StatusCode.UNAUTHENTICATED)


@dataclass(frozen=True)
class EtcdAccess:
    """`prefix` begins every key. A `password` is sent without TLS only to this machine."""

    endpoints: Sequence[str]
    prefix: str = "/lightgrove/"
    credentials: Credentials = field(default_factory=Credentials)
    user: str = ""
    password: str = field(default="", repr=False)


class _Member:
    def __init__(self, address: str, access: EtcdAccess) -> None:
        if access.user and not (is_local(address) or access.credentials.ca or access.credentials.cert):
            raise InputError(f"a password is not sent to etcd at {address} in the clear; give --etcd-tls-ca")
        self.address, self._access = address, access
        self.channel = aio_channel(address, access.credentials, pings=False, any_size=True)
        self.kv, self.lease = rpc.KVStub(self.channel), rpc.LeaseStub(self.channel)
        self._metadata: tuple[tuple[str, str], ...] = ()

    async def call(self, call: "Call", seconds: float) -> Any:
        """A token expires, and so does one from before a restart or a change of the users."""
        if self._metadata or not self._access.user:
            try:
                return await call(self, {"timeout": seconds, "metadata": self._metadata})
            except grpc.RpcError as failure:
                if not (self._metadata and "auth" in (failure.details() or "")):
                    raise
        asked = rpc.AuthenticateRequest(name=self._access.user, password=self._access.password)
        answer = await rpc.AuthStub(self.channel).Authenticate(asked, timeout=seconds)
        self._metadata = (("token", answer.token),)
        return await call(self, {"timeout": seconds, "metadata": self._metadata})


Call = Callable[[_Member, dict[str, Any]], Awaitable[Any]]


class Cluster:
    """A call may reach several members, so each must be safe to repeat."""

    def __init__(self, access: EtcdAccess) -> None:
        self._members = [_Member(address, access) for address in access.endpoints]

    async def _call(self, call: Call, seconds: float) -> Any:
        """Ask one member after the other, without giving up on the earlier, until one answers."""
        loop, members = asyncio.get_running_loop(), self._members
        asked, deadline, turn = dict[asyncio.Task[Any], _Member](), loop.time() + seconds, 0
        error: Exception = Unavailable("etcd did not answer in time")
        try:
            while (left := deadline - loop.time()) > 0:
                member, turn = members[turn % len(members)], turn + 1
                asked[asyncio.create_task(member.call(call, left))] = member
                done, _ = await asyncio.wait(
                    asked, timeout=min(_HEAD_START_SECONDS * turn, left), return_when="FIRST_COMPLETED"
                )
                for task in done:
                    member = asked.pop(task)
                    try:
                        answer = task.result()
                    except grpc.RpcError as failure:
                        error = _error(failure, member.address)
                        if not isinstance(error, Unavailable):
                            raise error from None
                    else:
                        self._members = [member, *(other for other in members if other is not member)]
                        return answer
                if done and turn % len(members) == 0:
                    await asyncio.sleep(min(_HEAD_START_SECONDS / 2, left))
        finally:
            for task in asked:
                if not task.cancel() and not task.cancelled():
                    task.exception()
        raise error

    async def transaction(
        self, seconds: float, conditions: Sequence[Any], then: Sequence[Any], otherwise: Sequence[Any] = ()
    ) -> Any:
        request = rpc.TxnRequest(compare=conditions, success=then, failure=otherwise)
        return await self._call(lambda member, options: member.kv.Txn(request, **options), seconds)

    async def grant(self, ttl: int, seconds: float) -> int:
        request = rpc.LeaseGrantRequest(TTL=ttl)
        return int(
            (
                await self._call(lambda member, options: member.lease.LeaseGrant(request, **options), seconds)
            ).ID
        )

    async def refresh(self, lease: int, seconds: float) -> bool:
        """Whether the lease is still there."""

        async def once(member: _Member, options: dict[str, Any]) -> bool:
            stream = member.lease.LeaseKeepAlive(iter([rpc.LeaseKeepAliveRequest(ID=lease)]), **options)
            try:
                return bool(getattr(await stream.read(), "TTL", 1) > 0)
            finally:
                stream.cancel()

        return bool(await self._call(once, seconds))

    async def revoke(self, lease: int, seconds: float) -> None:
        request = rpc.LeaseRevokeRequest(ID=lease)
        await self._call(lambda member, options: member.lease.LeaseRevoke(request, **options), seconds)

    async def close(self) -> None:
        for member in self._members:
            await member.channel.close()


def _error(failure: grpc.RpcError, address: str) -> Exception:
    text = failure.details() or ""
    if "invalid auth token" not in text and (
        failure.code() in _REFUSALS or "authentication" in text or "user name is empty" in text
    ):
        return Denied(f"etcd at {address} refused: {text}; check --etcd-user and its role")
    if text.startswith("etcdserver:"):
        return Unavailable(f"etcd at {address} failed: {text}")
    return Unavailable(str(error_from(failure, f"etcd at {address}")))
