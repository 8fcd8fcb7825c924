"""Addresses, certificates and tokens. It imports no gRPC, so that flags can be checked quickly."""

import hashlib
import ipaddress
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from lightgrove.model import InputError

CONTROLLER_ADDRESS = "127.0.0.1:50051"
EMULATOR_ADDRESS = "127.0.0.1:50052"
SHORTEST_TOKEN = 16


class Role(StrEnum):
    READ_ONLY = "read-only"
    OPERATOR = "operator"


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and len(port) < 6 and int(port) < 65536):
        raise InputError(f"{address!r} is not HOST:PORT, such as {CONTROLLER_ADDRESS}")
    return host, int(port)


def is_local(address: str) -> bool:
    """Whether only this machine can reach the address."""
    if address.startswith("unix:"):
        return True
    host = split_address(address)[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def reachable(address: str, via: str) -> str:
    """An address that a server at `via` has told of, with a wildcard host replaced by that server's."""
    host, port = split_address(address)
    return f"{split_address(via)[0]}:{port}" if host in ("0.0.0.0", "[::]") else address


def advertised(address: str) -> str:
    """An address that we listen on, with this machine's name in place of a wildcard host."""
    return address if address.startswith("unix:") else reachable(address, f"{socket.gethostname()}:0")


def read_secret(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def digest(token: str) -> bytes:
    """Tokens are compared by digest, so that timing tells nothing of them."""
    return hashlib.sha256(token.encode()).digest()


def _check_pair(cert: str | None, key: str | None) -> None:
    if (cert is None) != (key is None):
        raise InputError("a TLS certificate and its key must be given together")


@dataclass(frozen=True)
class ServerSecurity:
    """How a server protects itself. All are paths. With `ca`, clients need a certificate that it signed.

    `socket` is a Unix socket on which it also listens, for its own children: without TLS, but with tokens.
    """

    cert: str | None = None
    key: str | None = None
    ca: str | None = None
    tokens: str | None = None
    insecure: bool = False
    socket: str | None = None

    def __post_init__(self) -> None:
        _check_pair(self.cert, self.key)
        if self.ca and not self.cert:
            raise InputError("mutual TLS needs the server's own --tls-cert and --tls-key too")

    def check(self, address: str) -> None:
        """Refuse to listen beyond loopback without encryption and a way to know the caller."""
        if not (is_local(address) or self.insecure or (self.cert and (self.ca or self.tokens))):
            raise InputError(
                f"{address} is beyond loopback: give --tls-cert and --tls-key with --tokens or --tls-ca, "
                "or accept the risk with --insecure"
            )

    def roles(self) -> Mapping[bytes, Role] | None:
        """Roles by the digest of their token, from lines of `ROLE TOKEN`. Errors never quote the file."""
        if self.tokens is None:
            return None
        roles: dict[bytes, Role] = {}
        for number, line in enumerate(
            read_secret(self.tokens).decode("utf-8-sig", "replace").splitlines(), 1
        ):
            words = line.split()
            if not words or words[0].startswith("#"):
                continue
            if len(words) != 2 or words[0] not in tuple(Role):
                raise InputError(
                    f"{self.tokens}, line {number}: expected `operator TOKEN` or `read-only TOKEN`"
                )
            if len(words[1]) < SHORTEST_TOKEN or not _sendable(words[1]):
                raise InputError(
                    f"{self.tokens}, line {number}: a token needs {SHORTEST_TOKEN} ASCII characters or more"
                )
            if roles.setdefault(digest(words[1]), Role(words[0])) != words[0]:
                raise InputError(f"{self.tokens}, line {number}: this token already has another role")
        if not roles:
            raise InputError(f"{self.tokens} holds no token")
        return roles


def _sendable(token: str) -> bool:
    return token.isascii() and token.isprintable()


@dataclass(frozen=True)
class Credentials:
    """How a client proves who it is, and whom it trusts. `ca` or `cert` turns TLS on.

    Parameters
    ----------
    ca : str, optional
        The path of the PEM certificate that has signed the server's.
    cert, key : str, optional
        The paths of the client's own certificate and unencrypted key, for mutual TLS.
    token : str, optional
        A bearer token. It is sent without TLS only to this machine.

    Raises
    ------
    InputError
        If only one of `cert` and `key` is given, or the token is not one line of ASCII.

    Examples
    --------
    >>> Credentials(ca="ca.pem", token="0123456789abcdef").metadata
    (('authorization', 'Bearer 0123456789abcdef'),)
    """

    ca: str | None = None
    cert: str | None = None
    key: str | None = None
    token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        _check_pair(self.cert, self.key)
        if self.token is not None and not _sendable(self.token):
            raise InputError("a token is one line of ASCII characters")

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        """The gRPC metadata that carries the token."""
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()
