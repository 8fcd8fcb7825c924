"""`lightgrove drill`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from statistics import median
from typing import TYPE_CHECKING

from lightgrove.model import Network, Request

from .openflow import add_packet_interval, check_southbound, packet_interval
from .options import (
    add_json,
    add_routing,
    add_switching_time,
    add_topology,
    demands_from,
    network_from,
    options_from,
)
from .output import cell, print_json, print_table, progress
from .pictures import add_report, write_report

if TYPE_CHECKING:
    from lightgrove.controller import Client
    from lightgrove.testbed.drill import Bench, Report


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    parser.add_argument(
        "--demands", required=True, metavar="F", help="a table of id,source,destinations[,gbps]"
    )
    add_routing(parser)
    parser.add_argument(
        "--southbound",
        choices=("grpc", "openflow"),
        default="grpc",
        help="grpc: the emulator (default); openflow: real packets on Open vSwitch, as root",
    )
    add_switching_time(parser)
    add_packet_interval(parser)
    group = parser.add_argument_group("other faults, instead of each cut in turn")
    faults = group.add_mutually_exclusive_group()
    faults.add_argument("--scenario", metavar="FILE", help="timed faults, from JSON or YAML")
    faults.add_argument("--random-faults", type=int, metavar="N", help="N faults, chosen by --seed")
    group.add_argument(
        "--hold-off", type=float, default=0, metavar="SECONDS", help="as for serve (default: 0)"
    )
    group.add_argument(
        "--wait-to-restore", type=float, default=0, metavar="SECONDS", help="as for serve (default: 0)"
    )
    add_report(parser)
    add_json(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from lightgrove.algorithms import get_method
    from lightgrove.algorithms.admission import check_support
    from lightgrove.controller.core.configuration import Configuration

    check_southbound(args)
    network = network_from(args)
    requests = demands_from(args, network)
    Configuration(args.hold_off, args.wait_to_restore)
    for request in requests:
        check_support(get_method(args.algorithm), network, request)
    timed = args.scenario or args.random_faults is not None
    each_cut = _in_lab if args.southbound == "openflow" else _on_emulator
    report = (_timed_faults if timed else each_cut)(args, network, requests)
    if args.json:
        print_json(report.to_json())
    else:
        print_report(report)
    if args.report:
        write_report(args, network, report)
    return 0 if report.passed else 1


def _timers(args: Namespace) -> tuple[object, ...]:
    return "--hold-off", args.hold_off, "--wait-to-restore", args.wait_to_restore


def _admit(args: Namespace, controller: "Client", requests: Sequence[Request]) -> "Report":
    from lightgrove.testbed.drill import admit_all

    with progress("admitting", len(requests)) as advance:
        return admit_all(controller, requests, args.algorithm, options_from(args), advance)


def _cut_each(
    controller: "Client", bench: "Bench", network: Network, cuts: Sequence[str], report: "Report"
) -> None:
    from lightgrove.testbed.drill import cut_each

    with progress("cutting", len(cuts)) as advance:
        cut_each(controller, bench, network, cuts, report, advance)


def _on_emulator(args: Namespace, network: Network, requests: Sequence[Request]) -> "Report":
    from lightgrove.testbed.drill import EmulatorBench, cuts_to_try
    from lightgrove.testbed.emulated import start_testbed

    with start_testbed(network, args.switching_ms, _timers(args)) as testbed:
        report = _admit(args, testbed.controller, requests)
        _cut_each(
            testbed.controller,
            EmulatorBench(testbed.emulator),
            network,
            cuts_to_try(network, requests),
            report,
        )
    return report


def _in_lab(args: Namespace, network: Network, requests: Sequence[Request]) -> "Report":
    from lightgrove.testbed.drill import cuts_to_try
    from lightgrove.testbed.lab.drill import PacketBench, start_lab
    from lightgrove.testbed.lab.probe import Probe

    interval = packet_interval(args)
    with start_lab(network, _timers(args)) as (controller, lab):
        report = _admit(args, controller, requests)
        with Probe(lab, report.admitted, interval) as probe:
            bench = PacketBench(controller, lab, probe)
            _cut_each(controller, bench, network, cuts_to_try(network, requests), report)
    report.more |= bench.totals
    return report


def _timed_faults(args: Namespace, network: Network, requests: Sequence[Request]) -> "Report":
    from lightgrove.testbed.emulated import start_testbed
    from lightgrove.testbed.scenario import AUDIT_SECONDS, load_scenario, play, random_faults

    if args.scenario:
        faults = load_scenario(args.scenario, network)
    else:
        faults = random_faults(network, args.random_faults, args.seed)
    with start_testbed(
        network, args.switching_ms, (*_timers(args), "--audit-interval", AUDIT_SECONDS)
    ) as testbed:
        report = _admit(args, testbed.controller, requests)
        with progress("injecting faults", len(faults)) as advance:
            play(testbed, faults, report, advance)
    return report


def print_report(report: "Report") -> None:
    extra = list(report.cuts[0].more) if report.cuts else []
    print_table(
        ("cut", *(name.replace("_", " ") for name in extra), "hit", "disturbed", "dark", "outage ms"),
        (
            (
                cut.link,
                *cut.more.values(),
                cut.receivers_hit,
                cut.receivers_disturbed,
                cut.receivers_dark,
                cut.outage_ms,
            )
            for cut in report.cuts
        ),
    )
    print()
    for name, blocked in report.blocked.items():
        print(cell(f"{name} is blocked: {blocked}"))
    print(summary(report))
    if report.more:
        print(
            ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in report.more.items()).capitalize()
            + "."
        )


def summary(report: "Report") -> str:
    outages = report.outages or [0]
    return (
        f"{len(report.admitted)} sessions admitted, {len(report.blocked)} blocked. "
        f"After {len(report.cuts)} {'faults' if report.timed else 'cuts'}: {report.dark} receivers dark, "
        f"{report.misconnections} misconnections; outage median {median(outages):.1f} ms, worst {max(outages):.1f} ms."
    )
