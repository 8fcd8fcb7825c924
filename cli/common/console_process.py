"""The web console's flags, and its process."""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path

from lightgrove.proto.security import split_address

from .server import security_flags, security_from

CONSOLE_ADDRESS = "127.0.0.1:8080"


def add_web_hosts(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--web-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a further host name by which browsers may reach the console; may be repeated",
    )


def add_console(parser: ArgumentParser) -> None:
    parser.add_argument("--web", metavar="HOST:PORT", help="also serve the web console and /metrics")
    add_web_hosts(parser)


def check_console(args: Namespace) -> None:
    if args.web:
        split_address(args.web)
        security_from(args).check(args.web)


def start_console(args: Namespace, sockets: Path, stack: ExitStack) -> str:
    """Start the console of `serve`, and return its URL. Runs in a thread.

    It calls the controller, and the controller's own emulator, on their sockets in a private folder,
    where it needs no certificate. To other devices it shows the controller's.
    """
    from lightgrove.testbed.processes import Server

    flags = [f"--listen={args.web}", f"--controller=unix:{sockets / 'controller'}"]
    flags += [*security_flags(security_from(args)), *(f"--web-host={host}" for host in args.web_host)]
    if args.devices:
        paths = {"ca": args.devices_tls_ca, "cert": args.devices_tls_cert, "key": args.devices_tls_key}
        flags += [f"--emulator-tls-{name}={path}" for name, path in paths.items() if path]
    else:
        flags.append(f"--emulator=unix:{sockets / 'devices'}")
    return str(stack.enter_context(Server("console", *flags)).info["web"])
