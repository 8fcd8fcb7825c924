"""Lets a request wait until the switches have done their part for its session."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from lightgrove.model import Unavailable

from ..core.device import Connection
from ..core.evidence import unexpectedly_dark
from ..core.fault_location import no_signal
from ..core.session import Session
from ..core.state import Core
from ..runtime import Runtime

# A cut changes what there is to wait for, without any news from the session's switches.
_RECHECK_SECONDS = 0.1


class _Waiter(asyncio.Event):
    """Keeps the first error, since several pieces of news may come before the request runs again."""

    error = ""

    def wake(self, error: str = "") -> None:
        self.error = self.error or error
        self.set()


class Acknowledgements:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._waiters: dict[str, _Waiter] = {}
        runtime.on_finished = self._wake

    @property
    def _core(self) -> Core:
        return self._runtime.core

    def _wake(self, session: str, error: str) -> None:
        if waiter := self._waiters.get(session):
            waiter.wake(error)

    async def lit(self, session: Session) -> None:
        """Wait until all of a session's switches have acknowledged, and its receivers report their signal.

        Raises Unavailable if a switch does not, or a receiver stays dark for no known reason.
        """
        devices = self._core.devices

        def confirmed() -> bool:
            for node in devices.waiting_for(session.id):
                if devices.by_node[node].connection is Connection.CLOSED:
                    raise Unavailable(devices.why_lost(node))
            return devices.confirmed(session.id) and not devices.busy(session.id)

        await self._wait(session, confirmed)
        if dark := await self._signal(session):
            raise Unavailable(no_signal(dark))

    async def answered(self, session: Session) -> None:
        """Wait for the switches that answer. One that fails now is reconciled when it is next read."""
        while self._runtime.running and self._core.devices.busy(session.id):
            with suppress(Unavailable):
                await self._wait(session, lambda: not self._core.devices.busy(session.id))
        with suppress(Unavailable):
            await self._signal(session)

    async def _signal(self, session: Session) -> set[str]:
        """Returns the receivers that are still dark when a device has had its time."""
        core = self._core

        def arrived() -> bool:
            # Under 1+1 a further stage may follow each report.
            under_way = core.devices.busy(session.id) or core.receivers.changing(
                session.id, core.devices.lost
            )
            return not (session.request.one_plus_one and under_way) and not unexpectedly_dark(core, session)

        with suppress(TimeoutError):
            async with asyncio.timeout(self._core.configuration.device_timeout):
                await self._wait(session, arrived)
        return unexpectedly_dark(self._core, session)

    async def _wait(self, session: Session, condition: Callable[[], bool]) -> None:
        waiter = self._waiters[session.id] = _Waiter()
        try:
            self._runtime.flush()
            while self._runtime.running and not condition():
                waiter.clear()
                timer = asyncio.get_running_loop().call_later(_RECHECK_SECONDS, waiter.wake)
                await waiter.wait()
                timer.cancel()
                if waiter.error:
                    raise Unavailable(waiter.error)
            if not self._runtime.running:
                raise Unavailable("the controller is stopping")
        finally:
            del self._waiters[session.id]
