"""`lightgrove console`."""

import os
from argparse import ArgumentParser, Namespace

from lightgrove.proto.security import Credentials, split_address

from .common.client import CONTROLLER_HELP, add_client_tls, controller_address
from .common.console_process import CONSOLE_ADDRESS, add_web_hosts
from .common.output import print_json
from .common.server import Stopped, add_server, security_from, serve_until_stopped

_NICENESS = 5


def configure(parser: ArgumentParser) -> None:
    add_server(parser, CONSOLE_ADDRESS)
    add_web_hosts(parser)
    for peer, text in (("controller", CONTROLLER_HELP), ("emulator", "default: the controller's own")):
        group = parser.add_argument_group(f"the {peer}")
        group.add_argument(f"--{peer}", metavar="HOST:PORT", help=text)
        add_client_tls(group, f"{peer}-")


def run(args: Namespace) -> int:
    from lightgrove.console.gateway import Peer
    from lightgrove.console.server import ConsoleConfig, run_console

    for address in (*controller_address(args).split(","), args.emulator):
        if address and not address.startswith("unix:"):
            split_address(address)
    to_controller = Credentials(args.controller_tls_ca, args.controller_tls_cert, args.controller_tls_key)
    to_emulator = Credentials(args.emulator_tls_ca, args.emulator_tls_cert, args.emulator_tls_key)
    config = ConsoleConfig(
        args.listen,
        Peer(controller_address(args), to_controller),
        # A controller's own emulator has the controller's TLS configuration.
        Peer(args.emulator or "", to_controller if to_emulator == Credentials() else to_emulator),
        security_from(args),
        tuple(args.web_host),
    )
    os.nice(_NICENESS)  # on a core that it shares with the controller, a switchover goes first

    async def serve(stopped: Stopped) -> None:
        async with run_console(config) as url:
            if args.json:
                print_json({"web": url})
            else:
                print(f"The console of {config.controller.address} is at {url}\nCtrl-C stops it.", flush=True)
            await stopped()

    return serve_until_stopped(serve, args.child)
