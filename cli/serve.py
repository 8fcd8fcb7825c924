"""`lightgrove serve`."""

import os
import re
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from lightgrove.controller.core.configuration import Configuration
from lightgrove.model import Unavailable
from lightgrove.proto.security import CONTROLLER_ADDRESS, Credentials, split_address

from .connect import read_token
from .openflow import add_openflow, check_southbound, openflow_driver
from .options import add_switching_time, add_topology, network_from
from .output import print_json
from .serving import add_serving, security_flags, security_from, serve_until_stopped
from .web import add_web, check_web, start_web

if TYPE_CHECKING:
    from lightgrove.controller.southbound.driver import Driver
    from lightgrove.controller.startup import StartupOptions

_CONFIGURATION_HELP = {
    "hold_off": "seconds that a cut must last before sessions switch",
    "wait_to_restore": "seconds that a repair must last before sessions go back",
    "audit_interval": "seconds in which every switch is read once; 0 for never",
    "device_timeout": "seconds after which a silent switch counts as lost",
    "max_sessions": "the most sessions",
    "max_queued": "the most requests that wait for routing",
    "max_solver_time": "the longest time limit of a request, in seconds",
    "max_watcher_lag": "events that a watcher may fall behind",
}


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    add_serving(parser, CONTROLLER_ADDRESS)
    add_web(parser)
    parser.add_argument("--state", metavar="DIR", help="default: ~/.local/state/lightgrove/NAME-OF-T")
    parser.add_argument("--log", choices=("text", "json"), default="text", help="the style of the log")
    parser.add_argument("--log-level", choices=("debug", "info", "warning", "error"), help="default: info")
    devices = parser.add_argument_group("devices")
    devices.add_argument("--southbound", choices=("grpc", "openflow"), default="grpc", help="default: grpc")
    devices.add_argument(
        "--devices", metavar="ADDRESS", help="separated by commas (default: an emulator of its own)"
    )
    devices.add_argument(
        "--devices-tls-ca", metavar="FILE", help="use TLS, and trust devices that this has signed"
    )
    devices.add_argument("--devices-tls-cert", metavar="FILE", help="the certificate to show to devices")
    devices.add_argument("--devices-tls-key", metavar="FILE", help="its key")
    devices.add_argument("--devices-token-file", metavar="FILE", help="holds the token to give to devices")
    add_switching_time(parser)
    add_openflow(parser)
    group = parser.add_argument_group("protection switching and limits")
    group.add_argument(
        "--non-revertive", dest="revertive", action="store_false", help="stay on the spare after a repair"
    )
    for name, meaning in _CONFIGURATION_HELP.items():
        default = getattr(Configuration, name)
        kind = int if name in ("max_sessions", "max_queued", "max_watcher_lag") else float
        flag = "--" + name.replace("_", "-")
        group.add_argument(
            flag, type=kind, default=default, metavar="N", help=f"{meaning} (default: {default})"
        )
    parser.set_defaults(run=run)


def _default_state(topology: str) -> Path:
    home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(home, "lightgrove", re.sub(r"[^\w-]", "_", Path(topology).stem) or "network")


def run(args: Namespace) -> int:
    import asyncio

    from lightgrove.controller.startup import StartupOptions, run_controller

    from .logs import logging_to_stderr

    check_southbound(args)
    configuration = Configuration(
        **{field.name: getattr(args, field.name) for field in fields(Configuration)}
    )
    state = Path(args.state) if args.state else _default_state(args.topology)
    options = StartupOptions(network_from(args), state, args.listen, configuration, security_from(args))
    options.security.check(options.listen)
    options.security.roles()
    check_web(args)
    with ExitStack() as stack:
        # Only this user can open the sockets in it.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lightgrove-")))
        if args.web:
            options = replace(options, security=replace(options.security, socket=str(folder / "controller")))
        stack.enter_context(
            logging_to_stderr(args.log, args.log_level or ("warning" if args.child else "info"))
        )
        openflow = openflow_driver(args, options.network) if args.southbound == "openflow" else None
        driver, emulators = (openflow, []) if openflow else _grpc_devices(args, options, folder, stack)
        observers = [openflow.publish] if openflow else []

        async def serve(stopped: Callable[[], Awaitable[object]]) -> None:
            async with run_controller(options, driver, emulators, observers) as (address, runtime):
                # OpenFlow switches call us, and may have to be told where first.
                if not openflow:
                    with suppress(Unavailable):
                        await runtime.ready()
                    await runtime.settle(1)
                web = await asyncio.to_thread(start_web, args, folder, stack) if args.web else ""
                addresses = {"address": address, "emulator": ",".join(emulators), "web": web}
                _announce(args, options, addresses | {"openflow": openflow.address if openflow else ""})
                await stopped()

        return serve_until_stopped(serve, args.child)


def _grpc_devices(
    args: Namespace, options: "StartupOptions", folder: Path, stack: ExitStack
) -> tuple["Driver", list[str]]:
    """The driver, and where clients find the emulator."""
    from lightgrove.controller.southbound.grpc_driver import GrpcDriver
    from lightgrove.model.formats import save_network
    from lightgrove.testbed.processes import Server

    if args.devices:
        addresses = args.devices.split(",")
        for address in addresses:
            split_address(address)
        token = read_token(args.devices_token_file) if args.devices_token_file else None
        credentials = Credentials(args.devices_tls_ca, args.devices_tls_cert, args.devices_tls_key, token)
        return GrpcDriver(options.network, addresses, credentials), addresses
    # Its switches are on a socket that only this user can open; its faults are guarded as we are.
    save_network(options.network, folder / "topology.json")
    flags = ("--listen", f"{split_address(options.listen)[0]}:0", "--switching-ms", args.switching_ms)
    socket = folder / "devices"
    emulator = Server(
        "emulator",
        folder / "topology.json",
        "--device-socket",
        socket,
        *flags,
        *security_flags(options.security),
    )
    stack.enter_context(emulator)
    return GrpcDriver(options.network, [f"unix:{socket}"]), [emulator.address]


def _announce(args: Namespace, options: "StartupOptions", addresses: dict[str, str]) -> None:
    if args.json:
        print_json({**addresses, "state": str(options.state)})
        return
    network = options.network
    print(
        f"Controlling {len(network.nodes)} nodes and {len(network.links)} links, listening on {addresses['address']}"
    )
    for name, value in {**addresses, "state": options.state}.items():
        if value and name != "address":
            print(f"  {name}: {value}")
    print("Ctrl-C stops it.", flush=True)
