"""What a list of sessions does not show of a controller's state."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lightgrove.proto.v1.controller_pb2 import Status

_MOST_NAMED = 5


def status_notes(status: "Status", differences: bool = True) -> Iterator[str]:
    if status.HasField("deposed_by"):
        election = f", with election id {status.deposed_by}" if status.deposed_by else ""
        yield f"this controller was deposed by a newer one{election}"
    if status.removing:
        yield f"removed, but perhaps still lit at a switch that has not confirmed: {_some(status.removing, ', ')}"
    if status.strays:
        yield (
            f"{sum(status.strays.values())} stray cross-connects, which this controller did not make, "
            f"are left alone at switch {_some(sorted(status.strays), ', ')}"
        )
    if differences and status.differences:
        yield f"the devices differ from the topology: {_some(status.differences, '. ')}"


def _some(texts: Sequence[str], separator: str) -> str:
    more = f" (and {len(texts) - _MOST_NAMED} more)" if len(texts) > _MOST_NAMED else ""
    return separator.join(texts[:_MOST_NAMED]) + more
