"""The controller's recent events, which it keeps for watchers that resume."""

from contextlib import aclosing

from lightgrove.model import InputError
from lightgrove.proto.v1 import controller_pb2 as pb

from .gateway import Gateway

_MOST_EVENTS = 1000


async def events_up_to(gateway: Gateway, cursor: str, token: str) -> list[pb.Event]:
    """The latest events, oldest first, up to the one with this cursor. An expired cursor has none."""
    run, last = _parts(cursor)
    present_run, latest = _parts((await gateway.call("GetStatus", pb.GetStatusRequest(), token)).cursor)
    if run != present_run or last > latest:
        return []
    wanted = min(last, _MOST_EVENTS)
    while wanted:
        if events := await _replay(gateway, f"{run}.{last - wanted}", wanted, token):
            return events
        wanted //= 2  # a controller with a low --max-watcher-lag keeps fewer
    return []


def _parts(cursor: str) -> tuple[str, int]:
    """A cursor names a run of the controller and counts its events, so earlier cursors follow from it."""
    run, _, number = cursor.partition(".")
    if not (number.isascii() and number.isdigit() and len(number) < 20):
        raise InputError(f"{cursor!r} is not the cursor of an event")
    return run, int(number)


async def _replay(gateway: Gateway, cursor: str, wanted: int, token: str) -> list[pb.Event]:
    """So many events after the cursor, or none if the controller lacks any of them."""
    events: list[pb.Event] = []
    async with aclosing(gateway.events(cursor, token)) as stream:
        async for event in stream:
            if event.kind == pb.Event.RESET:
                break
            if event.kind != pb.Event.SYNCED:
                events.append(event)
            if len(events) == wanted:
                return events
    return []
