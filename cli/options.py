"""Flags that several commands share. Heavy imports wait until a command runs, to keep --help quick."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

from lightgrove.model import Kind, Network, Protection, Request

from .output import note

if TYPE_CHECKING:
    from lightgrove.algorithms import Options


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON value and nothing else")


def add_topology(parser: ArgumentParser) -> None:
    parser.add_argument(
        "topology", metavar="T", help="a topology file, or usnet, usnet-short, cost239, nsfnet or n6s9"
    )
    group = parser.add_argument_group("network")
    splitters = group.add_mutually_exclusive_group()
    splitters.add_argument("--splitters", metavar="A,B", help="the nodes that can split light (mc)")
    splitters.add_argument("--splitter-count", type=int, metavar="N", help="the N nodes of highest degree")
    group.add_argument("--others", choices=("dac", "doc"), help="the kind of the other nodes (default: dac)")
    group.add_argument("--converters", action="store_true", help="mc nodes can move a signal to other slots")
    group.add_argument("--node-table", metavar="FILE", help="node kinds and positions for a list of links")
    group.add_argument("--slots", type=int, metavar="N", help="slots of 12.5 GHz on each fibre")


def network_from(args: Namespace) -> Network:
    from lightgrove.model.formats import load_network, split_names

    network = load_network(args.topology, args.node_table)
    for remark in network.notes:
        note(f"note: {remark}")
    if args.splitters is not None:
        splitters = split_names(args.splitters, network.node_number)
    elif args.splitter_count is not None:
        splitters = network.highest_degree(args.splitter_count)
    else:
        splitters = None
    if splitters is None and args.others:
        splitters = [node.name for node in network.nodes if node.kind is Kind.MC]
        if len(splitters) == len(network.nodes):
            note("note: --others has no effect while every node is mc; add --splitters or --splitter-count")
    if splitters is not None:
        network = network.with_splitters(splitters, Kind(args.others or "dac"))
    if args.converters:
        network = network.with_converters()
    return network if args.slots is None else network.with_slots(args.slots)


def add_switching_time(parser: ArgumentParser) -> None:
    text = "how long an emulated switch takes to make a cross-connect (default: 0)"
    parser.add_argument("--switching-ms", type=float, default=0, metavar="MS", help=text)


def add_routing(parser: ArgumentParser, offline: bool = False) -> None:
    group = parser.add_argument_group("routing")
    group.add_argument("--algorithm", default="grove", metavar="NAME", help="see `lightgrove algorithms`")
    group.add_argument(
        "--protection",
        choices=[choice.value for choice in Protection if offline or choice is not Protection.PAPER],
        help="default: the algorithm's own, which is dedicated for most",
    )
    group.add_argument("--risks", action="store_true", help="also survive the cut of a shared-risk group")
    group.add_argument("--nodes", action="store_true", help="also survive the failure of a node")
    group.add_argument("--hitless", action="store_true", help="a cut moves only the receivers behind it")
    group.add_argument("--partial", action="store_true", help="accept exposure to cuts that no route avoids")
    group.add_argument("--seed", type=int, default=0, help="for methods that search (default: 0)")
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help="then take the best plan so far")
    group.add_argument("--iterations", type=int, metavar="N", help="search budget; 0 is the quick mode")
    group.add_argument("--orders", type=int, metavar="N", help="random orders for appf; restarts for grove")
    group.add_argument("--solver", metavar="NAME", help="a PuLP solver for exact methods (default: HiGHS)")
    group.add_argument("--workers", type=int, metavar="N", help="processes that search side by side")


def options_from(args: Namespace) -> "Options":
    from lightgrove.algorithms import Options

    workers = 1 if args.workers is None else args.workers
    return Options(args.seed, args.time_limit, args.iterations, args.orders, args.solver, workers)


def with_routing_flags(request: Request, args: Namespace) -> Request:
    """The request with the protection that the flags ask for."""
    from lightgrove.algorithms import get_method

    return replace(
        request,
        protection=args.protection or get_method(args.algorithm).protections[0],
        risks=args.risks,
        nodes=args.nodes,
        hitless=args.hitless,
        partial=args.partial,
    )


def demands_from(args: Namespace, network: Network) -> list[Request]:
    from lightgrove.model.formats import load_demands

    return [with_routing_flags(request, args) for request in load_demands(args.demands, network)]


def add_request(parser: ArgumentParser, required: bool = False) -> None:
    parser.add_argument("--source", required=required, metavar="S", help="the node that sends")
    parser.add_argument("--to", required=required, metavar="A,B", help="the nodes that receive")
    parser.add_argument("--gbps", metavar="G", help="an elastic bit rate (default: one 50 GHz wavelength)")


def request_from(args: Namespace, network: Network) -> Request:
    from lightgrove.model.formats import split_names
    from lightgrove.model.formats.values import GBPS_PER_UNIT, number

    gbps = None if args.gbps is None else number(args.gbps, "--gbps", GBPS_PER_UNIT)
    request = Request(args.source, tuple(split_names(args.to, network.node_number)), gbps, "d0")
    request.check(network)
    return with_routing_flags(request, args)
