"""`lightgrove console`."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Awaitable, Callable

from lightgrove.proto.security import CONTROLLER_ADDRESS, Credentials, split_address

from .output import print_json
from .serving import add_serving, security_from, serve_until_stopped
from .web import CONSOLE_ADDRESS, add_web_hosts

_NICENESS = 5


def configure(parser: ArgumentParser) -> None:
    add_serving(parser, CONSOLE_ADDRESS)
    add_web_hosts(parser)
    for peer, default in (("controller", CONTROLLER_ADDRESS), ("emulator", "the controller's own")):
        group = parser.add_argument_group(f"the {peer}")
        group.add_argument(f"--{peer}", metavar="HOST:PORT", help=f"default: {default}")
        group.add_argument(f"--{peer}-tls-ca", metavar="FILE", help="use TLS, and trust what this has signed")
        group.add_argument(f"--{peer}-tls-cert", metavar="FILE", help="the certificate to show to it")
        group.add_argument(f"--{peer}-tls-key", metavar="FILE", help="its key")
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from lightgrove.console.gateway import Peer
    from lightgrove.console.server import Config, run_console

    for address in (args.controller, args.emulator):
        if address and not address.startswith("unix:"):
            split_address(address)
    to_controller = Credentials(args.controller_tls_ca, args.controller_tls_cert, args.controller_tls_key)
    to_emulator = Credentials(args.emulator_tls_ca, args.emulator_tls_cert, args.emulator_tls_key)
    config = Config(
        args.listen,
        Peer(args.controller or CONTROLLER_ADDRESS, to_controller),
        # A controller's own emulator is guarded as the controller is.
        Peer(args.emulator or "", to_controller if to_emulator == Credentials() else to_emulator),
        security_from(args),
        tuple(args.web_host),
    )
    os.nice(_NICENESS)  # on a core that it shares with the controller, a switchover goes first

    async def serve(stopped: Callable[[], Awaitable[object]]) -> None:
        async with run_console(config) as url:
            if args.json:
                print_json({"web": url})
            else:
                print(f"The console of {config.controller.address} is at {url}\nCtrl-C stops it.", flush=True)
            await stopped()

    return serve_until_stopped(serve, args.child)
