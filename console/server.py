"""The console's HTTP server: its page, the gRPC calls as JSON, the events, and /metrics."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.resources import files
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler
from google.protobuf import json_format
from google.protobuf.message import Message

from lightgrove.model import Blocked, Denied, InputError, LightgroveError, Network, NotFound, Unavailable
from lightgrove.model.errors import unknown
from lightgrove.model.layout import parallel_offsets, positions
from lightgrove.proto.convert import network_from
from lightgrove.proto.security import Role, ServerSecurity, split_address
from lightgrove.proto.transport import server_tls_context

from . import metrics
from .access_control import SECURITY_HEADERS, AccessControl
from .event_history import events_up_to
from .gateway import CALLS, Gateway, Peer, Unauthenticated, is_query

# The system's own table may call a script text/plain, which browsers refuse to run.
_CONTENT_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
# Subclasses first.
_HTTP_STATUSES = {Unauthenticated: 401, Denied: 403, NotFound: 404, InputError: 400, Unavailable: 503}


@dataclass(frozen=True)
class ConsoleConfig:
    """`hosts` are further names by which browsers may call the console."""

    listen: str
    controller: Peer
    emulator: Peer = field(default_factory=Peer)
    security: ServerSecurity = field(default_factory=ServerSecurity)
    hosts: tuple[str, ...] = ()


def _to_json(message: Message) -> dict[str, Any]:
    return json_format.MessageToDict(
        message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )


def _error_json(error: LightgroveError) -> dict[str, Any]:
    status = next((status for kind, status in _HTTP_STATUSES.items() if isinstance(error, kind)), 409)
    if isinstance(error, Blocked):
        return {"status": status, "error": error.detail, "reason": error.reason}
    return {"status": status, "error": str(error)}


@lru_cache(maxsize=1)
def _map_layout(network: Network) -> dict[str, object]:
    return {"positions": list(positions(network).values()), "bends": list(parallel_offsets(network).values())}


class _Routes:
    def __init__(self, access: AccessControl, gateway: Gateway) -> None:
        self._access, self._gateway = access, gateway
        self._files = {
            file.name: (file.read_bytes(), content_type)
            for file in files(__package__).joinpath("static").iterdir()
            if (content_type := _CONTENT_TYPES.get(file.name.rpartition(".")[2]))
        }

    def application(self) -> web.Application:
        @web.middleware
        async def check_and_report(request: web.Request, handler: Handler) -> web.StreamResponse:
            try:
                self._access.check(request)
                return await handler(request)
            except LightgroveError as error:
                body = _error_json(error)
                headers = {"WWW-Authenticate": "Bearer"} if isinstance(error, Unauthenticated) else None
                return web.json_response(body, status=body["status"], headers=headers)

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(SECURITY_HEADERS)

        application = web.Application(middlewares=[check_and_report])
        application.on_response_prepare.append(add_headers)
        application.add_routes(
            [
                web.get("/metrics", self._metrics),
                web.get("/api/network", self._network),
                web.get("/api/events", self._events, allow_head=False),
                web.get("/api/history", self._history),
                web.post("/api/{call}", self._call),
                web.get("/", self._file),
                web.get("/{file}", self._file),
            ]
        )
        return application

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("file", "index.html")
        if name not in self._files:
            raise NotFound(f"there is no page {name!r}")
        body, content_type = self._files[name]
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    async def _get(self, name: str, token: str) -> Any:
        return await self._gateway.call(name, CALLS[name](), token)

    async def _network(self, request: web.Request) -> web.Response:
        """The topology, how to draw it, and the caller's role."""
        token = self._access.token(request)
        topology = await self._get("GetTopology", token)
        role = Role.READ_ONLY if self._access.read_only(token) else await self._gateway.role(token)
        layout = await asyncio.to_thread(_map_layout, network_from(topology))
        return web.json_response({**_to_json(topology), **layout, "role": role})

    async def _call(self, request: web.Request) -> web.Response:
        token, name = self._access.token(request), request.match_info["call"]
        if name not in CALLS:
            raise unknown("call", name, CALLS)
        if self._access.read_only(token) and not is_query(name):
            raise Denied(f"{name} needs the operator role")
        # A form on another site cannot send this type.
        if request.content_type != "application/json":
            raise InputError("the body must be application/json")
        try:
            fields = json.loads(await request.read())
            if not isinstance(fields, dict):
                raise InputError(f"the body of {name} must be a JSON object")
            message = json_format.ParseDict(fields, CALLS[name]())
        except (ValueError, RecursionError, json_format.ParseError) as error:
            raise InputError(f"the body of {name} is not understood: {str(error).splitlines()[0]}") from None
        return web.json_response(_to_json(await self._gateway.call(name, message, token)))

    async def _events(self, request: web.Request) -> web.StreamResponse:
        """One JSON object a line. If the controller ends the stream, the last line says why."""
        token, cursor = self._access.token(request), request.query.get("cursor", "")
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson"})
        with suppress(ConnectionError):
            try:
                async with aclosing(self._gateway.events(cursor, token)) as events:
                    async for event in events:
                        await response.prepare(request)
                        await response.write(json.dumps(_to_json(event)).encode() + b"\n")
            except LightgroveError as error:
                if not response.prepared:
                    raise
                await response.write(json.dumps(_error_json(error)).encode() + b"\n")
        return response

    async def _history(self, request: web.Request) -> web.Response:
        token, cursor = self._access.token(request), request.query.get("cursor", "")
        events = await events_up_to(self._gateway, cursor, token)
        return web.json_response({"events": [_to_json(event) for event in events]})

    async def _metrics(self, request: web.Request) -> web.Response:
        token = self._access.token(request)
        try:
            answers = [await self._get(name, token) for name in ("GetTopology", "GetStatus", "GetSpectrum")]
            body = metrics.exposition(*answers)
        except Unavailable:
            body = metrics.exposition_without_controller()
        return web.Response(body=body, headers={"Content-Type": metrics.CONTENT_TYPE})


@asynccontextmanager
async def run_console(config: ConsoleConfig) -> AsyncIterator[str]:
    """Serve until the block ends, and yield the URL. The controller need not be there yet."""
    security = config.security
    access = AccessControl(config.listen, security, config.hosts)
    tls = server_tls_context(security.ca, security.cert, security.key) if security.cert else None
    host, port = split_address(config.listen)
    async with AsyncExitStack() as stack:
        gateway = Gateway(config.controller, config.emulator)
        stack.push_async_callback(gateway.close)
        # Cancelling the handler of a closed tab frees one of the controller's event streams.
        runner = web.AppRunner(
            _Routes(access, gateway).application(),
            handler_cancellation=True,
            access_log=None,
            shutdown_timeout=0.1,
        )
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        try:
            await web.TCPSite(runner, host.strip("[]"), port, ssl_context=tls).start()
        except OSError:
            cause = "it is in use, or not an address of this machine"
            raise Unavailable(f"cannot listen on {config.listen}: {cause}") from None
        url_host = "localhost" if host in ("0.0.0.0", "[::]") else host
        yield f"{'https' if tls else 'http'}://{url_host}:{runner.addresses[0][1]}/"
