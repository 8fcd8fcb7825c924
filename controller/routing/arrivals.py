"""New sessions that wait for a worker. Quick ones go there together, and so also share their writes and messages."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import takewhile

from lightgrove.algorithms.registry import DEFAULT
from lightgrove.model import LightgroveError

from ..core.prepared import PreparedPlan
from .jobs import Route, RouteInTurn
from .worker import Worker

_TOGETHER = 4  # few, since no alarm is handled while their plans are read

Routed = tuple[PreparedPlan, float]


@dataclass(eq=False)
class _Arrival:
    job: Route
    result: Routed | LightgroveError | None = None

    @property
    def is_quick(self) -> bool:
        return self.job.algorithm == DEFAULT and self.job.options.iterations == 0


class Arrivals:
    """`for_now` gives a job the present failures, or raises why it cannot be routed."""

    def __init__(self, for_now: Callable[[Route], Route]) -> None:
        self._for_now, self._waiting = for_now, dict[_Arrival, None]()

    @asynccontextmanager
    async def waiting(self, job: Route) -> AsyncIterator[Callable[[Worker, float], Awaitable[Routed]]]:
        """Yields what to call once a worker is free, with the seconds that it may take."""
        self._waiting[arrival := _Arrival(job)] = None
        try:
            yield partial(self._route, arrival)
        finally:
            self._waiting.pop(arrival, None)

    async def _route(self, first: _Arrival, worker: Worker, seconds: float) -> Routed:
        self._waiting.pop(first, None)
        jobs = {first: self._for_now(first.job)}
        if first.result is None:
            for other in takewhile(
                lambda one: first.is_quick and one.is_quick, list(self._waiting)[: _TOGETHER - 1]
            ):
                del self._waiting[other]
                with suppress(LightgroveError):  # it finds that out in its own turn
                    jobs[other] = self._for_now(other.job)
            for arrival, result in zip(
                jobs, await worker.run(RouteInTurn([*jobs.values()]), seconds), strict=True
            ):
                arrival.result = result
        if isinstance(first.result, LightgroveError):
            raise first.result
        assert first.result is not None
        return first.result
