"""Keeps replies within what a gRPC client accepts by default, and sends larger ones in parts."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from google.protobuf.message import Message

from .v1 import controller_pb2 as pb
from .v1.model_pb2 import Plan, State

# The default limit is 4 MiB. The rest is room for what surrounds a session in a page.
REPLY_BYTES = 4_000_000

_Reply = TypeVar("_Reply", pb.Session, pb.ComputePlanResponse)


def shortened(reply: _Reply) -> _Reply:
    """The reply, without as many of its protection states as do not fit."""
    if isinstance(reply, pb.Session) and reply.ByteSize() > REPLY_BYTES:
        reply.ClearField("next")
        reply.incomplete = True
    if reply.ByteSize() > REPLY_BYTES:
        reply.plan.ClearField("cuts")
        reply.incomplete = True
    return reply


def in_parts(reply: pb.Session | pb.ComputePlanResponse) -> Iterator[Message]:
    """Messages that fit, and that `joined` makes whole again. The reply is used up."""
    if reply.ByteSize() <= REPLY_BYTES:
        yield reply
        return
    cuts = list(reply.plan.cuts)
    reply.plan.ClearField("cuts")
    following: list[State] = []
    if isinstance(reply, pb.Session):
        following += reply.next
        reply.ClearField("next")
    yield reply
    yield from (type(reply)(plan=Plan(cuts=[state])) for state in cuts)
    yield from (pb.Session(next=[state]) for state in following)


def joined(parts: Iterable[Message]) -> Message:
    whole, *rest = parts
    for part in rest:
        whole.MergeFrom(part)
    return whole


def in_pieces(data: bytes) -> Iterator[bytes]:
    return (data[start : start + REPLY_BYTES] for start in range(0, len(data), REPLY_BYTES))
