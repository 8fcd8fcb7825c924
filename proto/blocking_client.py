"""What the blocking clients of the controller and the emulator share."""

from collections.abc import Callable
from typing import Self, TypeVar

import grpc

from .security import Credentials
from .status import error_from
from .transport import channel

_Out = TypeVar("_Out")


class BlockingClient:
    """A connection whose calls raise our errors. Use it in a `with` block, or `close` it."""

    def __init__(self, what: str, address: str, credentials: Credentials | None, timeout: float) -> None:
        self.address = address
        self._server = f"the {what} at {address}"
        self._credentials = credentials or Credentials()
        self._timeout = timeout
        self._channel = channel(address, self._credentials)

    def _call(self, method: Callable[..., _Out], message: object, extra_seconds: float = 0) -> _Out:
        try:
            return method(message, timeout=self._timeout + extra_seconds, metadata=self._credentials.metadata)
        except grpc.RpcError as failure:
            raise error_from(failure, self._server) from None

    def close(self) -> None:
        """Close the connection."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
