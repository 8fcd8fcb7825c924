"""gRPC servers and channels, with the protections that `security` describes."""

import ssl
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from lightgrove.model import InputError, Unavailable

from .certificates import check_for_grpc
from .security import Credentials, Role, ServerSecurity, digest, is_local, read_secret, split_address
from .status import NEEDS_OPERATOR, Context

MAX_MESSAGE_BYTES = 32 * 2**20
_SIZES = [("grpc.max_receive_message_length", MAX_MESSAGE_BYTES)]
# Pings find a peer that has vanished without closing its connection.
_KEEPALIVE_MS = 10_000
_SERVER_OPTIONS = [
    *_SIZES,
    # Otherwise a second server on a port silently takes half of the first one's clients.
    ("grpc.so_reuseport", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
]
_CHANNEL_OPTIONS = [
    *_SIZES,
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
]
_READ_ONLY_PREFIXES = ("Get", "List", "Watch", "Describe", "Echo", "ServerReflectionInfo")


def _keepalive() -> list[tuple[str, int]]:
    times = ("grpc.keepalive_time_ms", "grpc.keepalive_timeout_ms", "grpc.http2.ping_timeout_ms")
    return [*((name, _KEEPALIVE_MS) for name in times), ("grpc.http2.max_pings_without_data", 0)]


async def set_serving(checker: health.aio.HealthServicer, services: Iterable[str], serving: bool) -> None:
    """Set the health of these services, and of the server as a whole."""
    status = health_pb2.HealthCheckResponse
    for name in ("", *services):
        await checker.set(name, status.SERVING if serving else status.NOT_SERVING)


class _AccessControl(grpc.aio.ServerInterceptor):
    """Lets a call through if its token's role allows it. Health checks need no token."""

    def __init__(self, roles: Mapping[bytes, Role]) -> None:
        self._roles = roles

    async def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]],
        details: grpc.HandlerCallDetails,
    ) -> Any:
        service, _, method = details.method.rpartition("/")
        header = str(dict(details.invocation_metadata or ()).get("authorization", ""))
        role = self._roles.get(digest(header.removeprefix("Bearer ")))
        if (
            service == f"/{health.SERVICE_NAME}"
            or role is Role.OPERATOR
            or (role and method.startswith(_READ_ONLY_PREFIXES))
        ):
            return await continuation(details)

        async def refuse(_: object, context: Context) -> None:
            if role:
                await context.abort(grpc.StatusCode.PERMISSION_DENIED, f"{method} {NEEDS_OPERATOR}")
            problem = "the token is not known" if header else "a token is needed"
            await context.abort(grpc.StatusCode.UNAUTHENTICATED, problem)

        return grpc.stream_stream_rpc_method_handler(refuse)


def server_tls_context(ca: str | None, cert: str | None, key: str | None) -> ssl.SSLContext:
    """With `ca`, peers need a certificate that it signed. Raises InputError that names the file at fault."""
    for path in filter(None, (ca, cert, key)):
        read_secret(path)  # ssl would not say which file is missing
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        if ca:
            context.load_verify_locations(ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except ssl.SSLError:
        raise InputError(f"{ca} is not a PEM certificate") from None
    try:
        if cert:
            context.load_cert_chain(cert, key, password="")
    except ssl.SSLError:
        raise InputError(f"{cert} and {key} are not a PEM certificate and its unencrypted key") from None
    return context


def _read_tls(ca: str | None, cert: str | None, key: str | None) -> list[bytes | None]:
    check_for_grpc(ca, cert)
    server_tls_context(ca, cert, key)  # gRPC would report a wrong file only as a failure to connect
    return [read_secret(path) if path else None for path in (ca, cert, key)]


async def start_server(
    address: str,
    security: ServerSecurity,
    services: Iterable[str],
    register: Callable[[grpc.aio.Server], None],
    checker: health.aio.HealthServicer | None = None,
) -> tuple[grpc.aio.Server, str]:
    """A running server with health and reflection, and its address with the port filled in.

    With a `checker`, the health of `services` is the caller's to set.
    """
    security.check(address)
    roles = security.roles()
    interceptors = [_AccessControl(roles)] if roles else []
    server = grpc.aio.server(interceptors=interceptors, options=_SERVER_OPTIONS + _keepalive())
    register(server)
    standard = [health.SERVICE_NAME, reflection.SERVICE_NAME]
    names = [*services, *standard]
    always_serving = standard if checker else names
    checker = checker or health.aio.HealthServicer()
    for name in always_serving:
        await checker.set(name, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checker, server)
    reflection.enable_server_reflection(names, server)
    ca, cert, key = _read_tls(security.ca, security.cert, security.key)
    try:
        if cert and key:
            port = server.add_secure_port(address, grpc.ssl_server_credentials([(key, cert)], ca, bool(ca)))
        else:
            port = server.add_insecure_port(address)
        if security.socket:
            server.add_insecure_port(f"unix:{security.socket}")
    except RuntimeError:
        raise Unavailable(
            f"cannot listen on {address}: it is in use, or not an address of this machine"
        ) from None
    await server.start()
    return server, address if address.startswith("unix:") else f"{split_address(address)[0]}:{port}"


def _tls(address: str, credentials: Credentials) -> grpc.ChannelCredentials | None:
    local = is_local(address)
    if credentials.ca or credentials.cert:
        ca, cert, key = _read_tls(credentials.ca, credentials.cert, credentials.key)
        return grpc.ssl_channel_credentials(ca, key, cert)
    if credentials.token and not local:
        raise InputError(f"a token is not sent to {address} in the clear; give the server's --tls-ca")
    return None


def channel(address: str, credentials: Credentials) -> grpc.Channel:
    options = _CHANNEL_OPTIONS + _keepalive()
    if tls := _tls(address, credentials):
        return grpc.secure_channel(address, tls, options)
    return grpc.insecure_channel(address, options)


def aio_channel(
    address: str, credentials: Credentials, pings: bool = True, any_size: bool = False
) -> grpc.aio.Channel:
    """Only our own servers allow `pings`: one with gRPC's default settings drops a client that sends them."""
    options = _CHANNEL_OPTIONS + (_keepalive() if pings else [])
    options = [(name, -1 if any_size and (name, value) in _SIZES else value) for name, value in options]
    if tls := _tls(address, credentials):
        return grpc.aio.secure_channel(address, tls, options)
    return grpc.aio.insecure_channel(address, options)
