"""`lightgrove emulator`."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Awaitable, Callable

from lightgrove.proto.security import EMULATOR_ADDRESS

from .options import add_switching_time, add_topology, network_from
from .output import print_json
from .serving import add_serving, security_from, serve_until_stopped


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    add_serving(parser, EMULATOR_ADDRESS, "; with several, separated by commas, the switches are dealt out")
    add_switching_time(parser)
    parser.add_argument("--device-socket", help=SUPPRESS)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from lightgrove.emulator.server import run_emulator

    network = network_from(args)

    async def serve(stopped: Callable[[], Awaitable[object]]) -> None:
        listen = args.listen.split(",")
        async with run_emulator(
            network, listen, security_from(args), args.switching_ms, args.device_socket
        ) as bound:
            if args.json:
                print_json({"address": ",".join(bound)})
            else:
                print(f"Emulating {len(network.nodes)} switches, listening on {','.join(bound)}", flush=True)
            await stopped()

    return serve_until_stopped(serve, args.child)
