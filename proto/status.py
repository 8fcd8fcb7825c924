"""Our errors as gRPC statuses, and back."""

from collections.abc import Awaitable, Callable, Coroutine
from functools import wraps
from typing import Any, NoReturn, TypeVar

import grpc
from grpc import StatusCode

from lightgrove.model import (
    AlreadyExists,
    Blocked,
    Denied,
    InputError,
    LightgroveError,
    LimitExceeded,
    NotFound,
    Reason,
    Refused,
    Unavailable,
    Unsupported,
    Unverified,
)

Context = grpc.aio.ServicerContext[Any, Any]
_Self = TypeVar("_Self")
_In = TypeVar("_In")
_Out = TypeVar("_Out")

REASON_KEY = "lightgrove-reason"
ELECTION_KEY = "lightgrove-election-id"
# Ends the refusal of a read-only token, which has the same status code as that of a deposed controller.
NEEDS_OPERATOR = "needs the operator role"
_ERROR_KEY = "lightgrove-error"
# Clients drop a status whose text overflows their metadata limit.
_LONGEST_TEXT = 600


class NotLeader(Unavailable):
    """The controller stands by, and has done nothing with the call."""


# Subclasses first.
_CODES: dict[type[LightgroveError], StatusCode] = {
    NotFound: StatusCode.NOT_FOUND,
    AlreadyExists: StatusCode.ALREADY_EXISTS,
    Unsupported: StatusCode.INVALID_ARGUMENT,
    InputError: StatusCode.INVALID_ARGUMENT,
    LimitExceeded: StatusCode.RESOURCE_EXHAUSTED,
    Refused: StatusCode.FAILED_PRECONDITION,
    Unverified: StatusCode.FAILED_PRECONDITION,
    NotLeader: StatusCode.UNAVAILABLE,
    Unavailable: StatusCode.UNAVAILABLE,
    LightgroveError: StatusCode.INTERNAL,
}


async def abort(context: Context, error: LightgroveError) -> NoReturn:
    text = str(error)[:_LONGEST_TEXT]
    if isinstance(error, Blocked):
        full = error.reason is Reason.NO_SPECTRUM
        code = StatusCode.RESOURCE_EXHAUSTED if full else StatusCode.FAILED_PRECONDITION
        await context.abort(code, text, ((REASON_KEY, error.reason.value),))
    kind = next(kind for kind in _CODES if isinstance(error, kind))
    await context.abort(_CODES[kind], text, ((_ERROR_KEY, kind.__name__),))


def with_status(
    handler: Callable[[_Self, _In, Context], Awaitable[_Out]],
) -> Callable[[_Self, _In, Context], Coroutine[Any, Any, _Out]]:
    """Let a handler raise our errors."""

    @wraps(handler)
    async def wrapped(self: _Self, request: _In, context: Context) -> _Out:
        try:
            return await handler(self, request, context)
        except LightgroveError as error:
            await abort(context, error)

    return wrapped


def trailers(failure: grpc.RpcError) -> dict[str, str]:
    pairs: Any = failure.trailing_metadata() or ()
    return dict(tuple(pairs))


def is_from_server(failure: grpc.RpcError) -> bool:
    """Whether it is one of our errors, and not one of the connection."""
    return not trailers(failure).keys().isdisjoint((REASON_KEY, _ERROR_KEY))


def error_from(failure: grpc.RpcError, server: str) -> LightgroveError:
    """The error that a server raised, or why it could not be asked. `server` names it in a sentence."""
    code, text = failure.code(), failure.details() or ""
    metadata = trailers(failure)
    if REASON_KEY in metadata:
        return Blocked(Reason(metadata[REASON_KEY]), text.partition(": ")[2])
    for kind in _CODES:
        if kind.__name__ == metadata.get(_ERROR_KEY):
            return kind(text)
    if code in (StatusCode.UNAUTHENTICATED, StatusCode.PERMISSION_DENIED):
        return Denied(f"{server} refused: {text}")
    if code is StatusCode.RESOURCE_EXHAUSTED:
        return LimitExceeded(f"{server}: {text}")
    if code is StatusCode.DEADLINE_EXCEEDED:
        return Unavailable(f"{server} did not answer in time")
    if code is StatusCode.UNIMPLEMENTED:
        return Unavailable(f"expected {server}, but another service answers there, or an earlier release")
    if code is StatusCode.UNAVAILABLE:
        hint = "is it running?" if "refused" in text else f"check the address and the TLS flags ({text})"
        return Unavailable(f"no connection to {server}; {hint}")
    return Unavailable(f"{server} failed with {code.name}: {text}")
