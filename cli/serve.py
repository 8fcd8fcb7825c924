"""`lightgrove serve`."""

import os
import re
import tempfile
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, get_type_hints

from lightgrove.controller.core.configuration import Configuration
from lightgrove.model import Unavailable
from lightgrove.model.timing import TIMING_OPTIONS
from lightgrove.proto.security import CONTROLLER_ADDRESS, Credentials, split_address
from lightgrove.testbed.processes import Server, temporary_topology

from .common.client import add_client_tls, read_token
from .common.config_file import add_config, read_config
from .common.console_process import add_console, check_console, start_console
from .common.etcd import add_etcd, etcd_from
from .common.network_options import add_topology, network_from
from .common.openflow import add_openflow, check_southbound, openflow_driver
from .common.options import add_stream_per_switch
from .common.output import note, print_json, print_result
from .common.server import Stopped, add_server, security_flags, security_from, serve_until_stopped

if TYPE_CHECKING:
    from lightgrove.controller.runtime import Runtime
    from lightgrove.controller.southbound.driver import Driver
    from lightgrove.controller.startup import StartupOptions

__all__ = ["configure", "read_config", "run"]

_CONFIGURATION_HELP = {
    "hold_off": "seconds that a cut must last before sessions switch to protection",
    "wait_to_restore": "seconds that a repair must last before sessions revert",
    "audit_interval": "seconds in which each switch's table is audited once; 0 for never",
    "device_timeout": "seconds after which a silent switch counts as lost",
    "max_sessions": "the most sessions",
    "max_queued": "the most requests that wait for routing",
    "max_solver_time": "the longest time limit of a request, in seconds",
    "max_watcher_lag": "events that a watcher may fall behind",
}


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    add_config(parser)
    add_server(parser, CONTROLLER_ADDRESS)
    add_console(parser)
    parser.add_argument("--state", metavar="DIR", help="default: ~/.local/state/lightgrove/NAME-OF-T")
    parser.add_argument(
        "--force", action="store_true", help="start on an edited topology even if receivers go dark"
    )
    parser.add_argument("--log", choices=("text", "json"), default="text", help="the style of the log")
    parser.add_argument("--log-level", choices=("debug", "info", "warning", "error"), help="default: info")
    devices = parser.add_argument_group("devices")
    devices.add_argument("--southbound", choices=("grpc", "openflow"), default="grpc", help="default: grpc")
    devices.add_argument(
        "--devices", metavar="ADDRESS", help="separated by commas (default: an emulator of its own)"
    )
    add_client_tls(devices, "devices-")
    devices.add_argument("--devices-token-file", metavar="FILE", help="holds the token to give to devices")
    devices.add_argument(
        "--remove-strays", action="store_true", help="remove cross-connects that this state did not make"
    )
    add_stream_per_switch(devices)
    add_openflow(parser)
    add_etcd(parser)
    group = parser.add_argument_group("protection switching and limits")
    group.add_argument(
        "--non-revertive", dest="revertive", action="store_false", help="do not revert after a repair"
    )
    for name, meaning in _CONFIGURATION_HELP.items():
        default = getattr(Configuration, name)
        kind = get_type_hints(Configuration)[name]
        flag = "--" + name.replace("_", "-")
        group.add_argument(
            flag, type=kind, default=default, metavar="N", help=f"{meaning} (default: {default})"
        )


def _default_state(topology: str) -> Path:
    home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(home, "lightgrove", re.sub(r"[^\w-]", "_", Path(topology).stem) or "network")


def run(args: Namespace) -> int:
    import asyncio

    from lightgrove.controller.startup import StartupOptions, run_controller

    from .common.logs import logging_to_stderr

    check_southbound(args)
    _note_unused_flags(args)
    configuration = Configuration(
        **{field.name: getattr(args, field.name) for field in fields(Configuration)}
    )
    state = Path(args.state) if args.state else _default_state(args.topology)
    options = StartupOptions(
        network_from(args),
        state,
        args.listen,
        configuration,
        security_from(args),
        args.force,
        etcd_from(args),
        args.advertise or "",
    )
    options.security.check(options.listen)
    options.security.roles()
    check_console(args)
    with ExitStack() as stack:
        folder = Path()
        if args.web or (args.southbound == "grpc" and not args.devices):
            # Only this user can open the sockets in it. Without sockets, a crash should leave no folder.
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lightgrove-")))
        if args.web:
            options = replace(options, security=replace(options.security, socket=str(folder / "controller")))
        stack.enter_context(
            logging_to_stderr(args.log, args.log_level or ("warning" if args.child else "info"))
        )
        openflow = openflow_driver(args, options.network) if args.southbound == "openflow" else None
        driver, emulators = (openflow, []) if openflow else _grpc_devices(args, options, folder, stack)
        observers = [openflow.publish] if openflow else []

        async def serve(stopped: Stopped) -> None:
            async with run_controller(options, driver, emulators, observers) as (address, runtime):
                # OpenFlow switches connect to the controller, and may have to be given its address first.
                if runtime and not openflow:
                    with suppress(Unavailable):
                        await runtime.ready()
                    await runtime.settle(1)
                web = await asyncio.to_thread(start_console, args, folder, stack) if args.web else ""
                addresses = {"address": address, "emulator": ",".join(emulators), "web": web}
                _announce(
                    args,
                    runtime,
                    f"etcd at {args.etcd}" if args.etcd else str(state),
                    addresses | {"openflow": openflow.address if openflow else ""},
                )
                await stopped()

        return serve_until_stopped(serve, args.child)


def _note_unused_flags(args: Namespace) -> None:
    if args.devices:
        for name in TIMING_OPTIONS:
            if name != "control_ms" and getattr(args, name) is not None:
                note(
                    f"note: --{name.replace('_', '-')} has no effect with --devices that report their own timing; "
                    "give it to `lightgrove emulator`"
                )
    if args.southbound == "grpc" and not args.devices:
        for name in ("devices_tls_ca", "devices_tls_cert", "devices_tls_key", "devices_token_file"):
            if getattr(args, name):
                note(f"note: --{name.replace('_', '-')} has no effect without --devices")


def _grpc_devices(
    args: Namespace, options: "StartupOptions", folder: Path, stack: ExitStack
) -> tuple["Driver", list[str]]:
    """The driver, and where clients find the emulator."""
    from lightgrove.controller.southbound.grpc_driver import GrpcDriver

    from .common.own_emulator import OwnEmulatorDriver

    if args.devices:
        addresses = args.devices.split(",")
        for address in addresses:
            split_address(address)
        token = read_token(args.devices_token_file) if args.devices_token_file else None
        credentials = Credentials(args.devices_tls_ca, args.devices_tls_cert, args.devices_tls_key, token)
        return GrpcDriver(options.network, addresses, credentials, not args.stream_per_switch), addresses
    # Its switches are on a socket that only this user can open; its fault API has the controller's access control.
    topology, socket = stack.enter_context(temporary_topology(options.network)), folder / "devices"
    flags = ("--listen", f"{split_address(options.listen)[0]}:0")
    emulator = stack.enter_context(
        Server("emulator", topology, "--device-socket", socket, *flags, *security_flags(options.security))
    )
    return OwnEmulatorDriver(options.network, f"unix:{socket}", not args.stream_per_switch), [
        emulator.address
    ]


def _announce(args: Namespace, runtime: "Runtime | None", state: str, addresses: dict[str, str]) -> None:
    locations = {**addresses, "state": state}
    if runtime is None:
        print_result(args.json, locations, f"Standing by, listening on {addresses['address']}")
        return
    network, devices = runtime.core.network, runtime.core.devices
    if strays := sum(len(device.strays) for device in devices.by_node.values()):
        note(
            f"note: the switches hold {strays} cross-connects that no session in {state} made. They are left "
            "alone, and their slots count as taken; give the right --state, or --remove-strays"
        )
    if args.json:
        print_json(locations)
        return
    connected, links = (
        len(network.nodes) - len(devices.lost),
        len(network.links) - len(runtime.core.links.missing),
    )
    if connected:
        nodes = f"{connected} of {len(network.nodes)}" if devices.lost else connected
        print(f"Controlling {nodes} nodes and {links} links, listening on {addresses['address']}")
    else:
        print(f"Waiting for {len(network.nodes)} switches to connect, listening on {addresses['address']}")
    for name, value in locations.items():
        if value and name != "address":
            print(f"  {name}: {value}")
    print("Ctrl-C stops it.", flush=True)
