"""`lightgrove drill`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from lightgrove.model import InputError, Network, Request, Timing
from lightgrove.model.timing import TIMING_OPTIONS

from .common.demand_options import add_demands, demands_from
from .common.network_options import add_topology, network_from
from .common.notes import print_notes
from .common.openflow import add_packet_interval, check_southbound, packet_interval
from .common.options import add_json, add_stream_per_switch
from .common.output import print_json, print_table, print_text, progress
from .common.plots import add_report, write_report
from .common.request_options import add_routing, controller_options, options_from

if TYPE_CHECKING:
    from lightgrove.controller import Client, SessionInfo
    from lightgrove.testbed.drill import DataPlane
    from lightgrove.testbed.processes import Server
    from lightgrove.testbed.report import DrillReport


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    add_demands(parser)
    add_routing(parser)
    parser.add_argument(
        "--southbound",
        choices=("grpc", "openflow"),
        default="grpc",
        help="grpc: the emulator (default); openflow: real packets on Open vSwitch, as root",
    )
    text = "kill the controller once the sessions are up, so that only 1+1 receivers can recover"
    parser.add_argument("--without-controller", action="store_true", help=text)
    add_stream_per_switch(parser)
    add_packet_interval(parser)
    group = parser.add_argument_group("other faults, instead of each cut in turn")
    faults = group.add_mutually_exclusive_group()
    faults.add_argument("--scenario", metavar="FILE", help="timed faults, from JSON or YAML")
    faults.add_argument("--random-faults", type=int, metavar="N", help="N faults, chosen by --seed")
    for timer in ("--hold-off", "--wait-to-restore"):
        group.add_argument(timer, type=float, default=0, metavar="SECONDS", help="as for serve (default: 0)")
    add_report(parser)
    add_json(parser)


def run(args: Namespace) -> int:
    from lightgrove.algorithms import get_method, routing_notes
    from lightgrove.algorithms.admission import check_demands, check_solver
    from lightgrove.controller.core.configuration import Configuration

    check_southbound(args)
    timed = args.scenario or args.random_faults is not None
    if timed and args.without_controller:
        raise InputError(
            "--without-controller cuts each link in turn, and takes no --scenario or --random-faults"
        )
    network = _for_lab(args) if args.southbound == "openflow" else network_from(args)
    requests = demands_from(args, network)
    Configuration(args.hold_off, args.wait_to_restore)  # checks them before any process starts
    method, options = get_method(args.algorithm), options_from(args)
    check_demands(method, network, requests)
    check_solver(method, options)
    seed = options.seed if args.random_faults is None else 0  # the faults use it, whatever the method
    given = replace(controller_options(args), seed=seed)
    print_notes(routing_notes(args.algorithm, network, requests, given))
    if args.without_controller and (others := sum(not one.one_plus_one for one in requests)):
        print_notes(
            [f"warning: without a controller, only 1+1 sessions recover, and {others} of these cannot"]
        )
    each_cut = _in_lab if args.southbound == "openflow" else _on_emulator
    report = (_timed_faults if timed else each_cut)(args, network, requests)
    report.max_outage_ms = args.max_outage_ms
    if args.json:
        print_json(report.to_json())
    else:
        _print_report(report)
    if args.report:
        write_report(args.report, network, report)
    return 0 if report.passed else 1


def _for_lab(args: Namespace) -> Network:
    """Packets in the lab take none of the optical times."""
    for name in TIMING_OPTIONS:
        if name != "control_ms" and getattr(args, name):
            raise InputError(f"--{name.replace('_', '-')} needs --southbound grpc")
    network = network_from(args)
    timing = network.timing
    return replace(network, timing=Timing(0, control_ms=timing.control_ms, hold_off_ms=timing.hold_off_ms))


def _serve_flags(args: Namespace) -> tuple[object, ...]:
    streams = ["--stream-per-switch"] if args.stream_per_switch else []
    return "--hold-off", args.hold_off, "--wait-to-restore", args.wait_to_restore, *streams


def _admit(args: Namespace, controller: "Client", requests: Sequence[Request]) -> "DrillReport":
    from lightgrove.testbed.drill import admit_all

    with progress("admitting", len(requests)) as advance:
        return admit_all(controller, requests, args.algorithm, options_from(args), advance)


def _cut_each(
    args: Namespace,
    controller: "Client",
    server: "Server",
    data_plane: "DataPlane",
    network: Network,
    requests: Sequence[Request],
    report: "DrillReport",
) -> None:
    from lightgrove.testbed.drill import cut_each, cuts_to_try, predicted_outages

    cuts, predicted = cuts_to_try(network, requests), predicted_outages(controller)
    if args.without_controller:
        server.kill()
        report.without_controller = True
    with progress("cutting", len(cuts)) as advance:
        alive = None if args.without_controller else controller
        cut_each(alive, data_plane, network, cuts, report, advance, predicted, args.wait_to_restore)


def _unattended(args: Namespace, controller: "Client") -> "list[SessionInfo] | None":
    return controller.sessions(full=args.southbound == "openflow") if args.without_controller else None


def _on_emulator(args: Namespace, network: Network, requests: Sequence[Request]) -> "DrillReport":
    from lightgrove.testbed.drill import EmulatedDataPlane
    from lightgrove.testbed.emulated import start_testbed

    with start_testbed(network, _serve_flags(args)) as testbed:
        report = _admit(args, testbed.controller, requests)
        data_plane = EmulatedDataPlane(
            testbed.emulator, unattended=_unattended(args, testbed.controller) or ()
        )
        _cut_each(args, testbed.controller, testbed.controller_process, data_plane, network, requests, report)
    return report


def _in_lab(args: Namespace, network: Network, requests: Sequence[Request]) -> "DrillReport":
    from lightgrove.testbed.lab.drill import LabDataPlane, start_lab
    from lightgrove.testbed.lab.probe import Probe

    interval = packet_interval(args, requests)
    servers: list[Server] = []
    with start_lab(network, _serve_flags(args), servers.append) as (controller, lab):
        report = _admit(args, controller, requests)
        with Probe(lab, report.admitted, interval) as probe:
            data_plane = LabDataPlane(controller, lab, probe, _unattended(args, controller))
            _cut_each(args, controller, servers[0], data_plane, network, requests, report)
    report.extra |= data_plane.totals
    return report


def _timed_faults(args: Namespace, network: Network, requests: Sequence[Request]) -> "DrillReport":
    from lightgrove.testbed.emulated import start_testbed
    from lightgrove.testbed.scenario import AUDIT_SECONDS, load_scenario, random_faults, run_scenario

    if args.scenario:
        faults = load_scenario(args.scenario, network)
    else:
        faults = random_faults(network, args.random_faults, args.seed)
    flags = (*_serve_flags(args), "--audit-interval", AUDIT_SECONDS)
    with start_testbed(network, flags) as testbed:
        report = _admit(args, testbed.controller, requests)
        with progress("injecting faults", len(faults)) as advance:
            run_scenario(testbed, faults, report, advance)
    return report


def _print_report(report: "DrillReport") -> None:
    print_table(*report.table())
    print()
    for name, blocked in report.blocked.items():
        print_text(f"{name} is blocked: {blocked}")
    print_text(report.summary())
    print_text(str(report.conditions))
    if report.extra:
        totals = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in report.extra.items())
        print(f"{totals.capitalize()}.")
