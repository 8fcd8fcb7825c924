"""What the commands that run a server share."""

import gc
import signal
import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from lightgrove.proto.security import ServerSecurity

from .options import add_json

Stopped = Callable[[], Awaitable[object]]


def add_server(parser: ArgumentParser, address: str, remark: str = "") -> None:
    parser.add_argument("--listen", default=address, metavar="HOST:PORT", help=f"default: {address}{remark}")
    group = parser.add_argument_group(
        "security", "Beyond loopback, TLS with tokens or client certificates is needed."
    )
    group.add_argument("--tls-cert", metavar="FILE", help="this server's certificate")
    group.add_argument("--tls-key", metavar="FILE", help="its key")
    group.add_argument("--tls-ca", metavar="FILE", help="require client certificates from this CA")
    group.add_argument(
        "--tokens", metavar="FILE", help="require tokens: lines of `operator TOKEN` or `read-only TOKEN`"
    )
    group.add_argument("--insecure", action="store_true", help="listen beyond loopback without them")
    add_json(parser)
    parser.add_argument("--child", action="store_true", help=SUPPRESS)


def security_from(args: Namespace) -> ServerSecurity:
    return ServerSecurity(args.tls_cert, args.tls_key, args.tls_ca, args.tokens, args.insecure)


def security_flags(security: ServerSecurity) -> list[str]:
    """The flags that give a child server the same security."""
    paths = {
        "--tls-cert": security.cert,
        "--tls-key": security.key,
        "--tls-ca": security.ca,
        "--tokens": security.tokens,
    }
    return [f"{flag}={path}" for flag, path in paths.items() if path] + ["--insecure"] * security.insecure


def serve_until_stopped(serve: Callable[[Stopped], Coroutine[Any, Any, None]], child: bool) -> int:
    """Run `serve(stopped)`. Awaiting `stopped()` lasts until a signal comes, or a child's parent has gone."""
    import asyncio

    async def stopped() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop.set)

        def on_parent_exit() -> None:
            loop.remove_reader(0)
            stop.set()

        if child:
            loop.add_reader(0, on_parent_exit)
        _shorten_pauses()
        await stop.wait()

    async def main() -> None:
        try:
            await serve(stopped)
        finally:
            # gRPC finishes its last calls after its server has stopped, and complains if they are cancelled.
            if calls := asyncio.all_tasks() - {asyncio.current_task()}:
                await asyncio.wait(calls, timeout=1)

    asyncio.run(main())
    return 0


def _shorten_pauses() -> None:
    # A full collection walks every plan, for tens of milliseconds; reference counting frees them anyway.
    gc.freeze()
    gc.set_threshold(5_000, 3, 2_000)
    # Another thread could otherwise hold the interpreter lock for 5 ms while an alarm waits.
    sys.setswitchinterval(0.0005)
