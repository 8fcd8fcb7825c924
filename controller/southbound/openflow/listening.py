"""The socket to which switches connect."""

import asyncio
import os
import socket
import ssl
from collections.abc import Callable

from lightgrove.model import InputError, Unavailable
from lightgrove.proto.security import Credentials, is_local, split_address
from lightgrove.proto.transport import server_tls_context

UNIX = "unix:"


def tls_context(address: str, credentials: Credentials, insecure: bool) -> ssl.SSLContext | None:
    """OpenFlow has no tokens, so beyond loopback a switch must show a certificate that `ca` has signed."""
    if not (is_local(address) or insecure or (credentials.cert and credentials.ca)):
        raise InputError(
            f"{address} is beyond loopback: give --devices-tls-cert, --devices-tls-key and --devices-tls-ca, "
            "or accept the risk with --insecure"
        )
    if not credentials.cert:
        if credentials.ca:
            raise InputError("TLS for OpenFlow needs --devices-tls-cert and --devices-tls-key too")
        return None
    return server_tls_context(credentials.ca, credentials.cert, credentials.key)


async def listen(
    address: str, tls: ssl.SSLContext | None, protocol: Callable[[], asyncio.Protocol]
) -> tuple[asyncio.Server, str]:
    """The server, and its address with the port that it got."""
    loop = asyncio.get_running_loop()
    try:
        if address.startswith(UNIX):
            path = address.removeprefix(UNIX)
            # asyncio would replace the socket even of a controller that is running.
            with socket.socket(socket.AF_UNIX) as probe:
                if probe.connect_ex(path) == 0:
                    raise Unavailable(f"another controller is listening for switches on {address}")
            server = await loop.create_unix_server(protocol, path, ssl=tls, start_serving=False)
            os.chmod(path, 0o600)
            await server.start_serving()
            return server, address
        host, port = split_address(address)
        server = await loop.create_server(protocol, host.strip("[]"), port, ssl=tls)
        return server, f"{host}:{server.sockets[0].getsockname()[1]}"
    except OSError as error:
        why = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or error
        raise Unavailable(f"cannot listen for switches on {address}: {why}") from None
