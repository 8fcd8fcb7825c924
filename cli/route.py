"""`lightgrove route`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from lightgrove.model import InputError, Plan, Request

from .options import (
    add_json,
    add_request,
    add_routing,
    add_topology,
    demands_from,
    network_from,
    options_from,
    request_from,
)
from .output import progress
from .pictures import add_plot, write_plot
from .plans import print_outcome


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    add_request(parser)
    parser.add_argument("--demands", metavar="F", help="a table of id,source,destinations[,gbps]")
    add_routing(parser, offline=True)
    add_plot(parser)
    add_json(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from lightgrove.algorithms.admission import one_by_one, route

    single = (args.source, args.to, args.gbps)
    if any(flag is not None for flag in single) if args.demands else None in single[:2]:
        raise InputError("give either --source and --to (and perhaps --gbps), or --demands")
    network, options = network_from(args), options_from(args)
    requests = demands_from(args, network) if args.demands else [request_from(args, network)]
    with progress("routing", len(requests)) as advance:

        def serve(request: Request) -> Plan:
            try:
                return route(network, request, args.algorithm, options)
            finally:
                advance()

        outcome = one_by_one(requests, args.algorithm, serve)
    status = print_outcome(replace(outcome, grid_slots=network.grid.slots), network, args)
    if args.plot:
        write_plot(args.plot, network, outcome, together=False)
    return status
