"""Keeps replies within what a gRPC client accepts by default, and sends larger ones in parts."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from google.protobuf.message import Message

from .v1 import controller_pb2 as pb
from .v1.model_pb2 import Plan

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


def in_parts(reply: _Reply) -> Iterator[_Reply]:
    """Messages that fit, and that `joined` makes whole again. The reply is used up."""
    if reply.ByteSize() <= REPLY_BYTES:
        yield reply
        return
    parts = [type(reply)(plan=Plan(cuts=[state])) for state in reply.plan.cuts]
    reply.plan.ClearField("cuts")
    if isinstance(reply, pb.Session):
        parts += [pb.Session(next=[state]) for state in reply.next]
        reply.ClearField("next")
    yield from (reply, *parts)


def joined(parts: Iterable[Message]) -> Message:
    whole, *rest = parts
    for part in rest:
        whole.MergeFrom(part)
    return whole
