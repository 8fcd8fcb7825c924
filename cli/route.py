"""`lightgrove route`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from lightgrove.model import InputError, Plan, Request

from .common.demand_options import add_demands, demands_from
from .common.network_options import add_topology, network_from
from .common.notes import note_priorities, print_notes, stdout_to_stderr
from .common.options import add_json
from .common.output import progress
from .common.plan_tables import print_outcome
from .common.plots import add_plot, write_plot
from .common.request_options import add_request, add_routing, options_from, request_from


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    add_request(parser)
    add_demands(parser, required=False)
    add_routing(parser, offline=True)
    add_plot(parser)
    add_json(parser)


def run(args: Namespace) -> int:
    from lightgrove.algorithms import get_method, route, routing_notes
    from lightgrove.algorithms.admission import check_demands
    from lightgrove.algorithms.planning import one_by_one

    has_request_flags = (args.source, args.to, args.gbps) != (None, None, None)
    if has_request_flags if args.demands else None in (args.source, args.to):
        raise InputError("give either --source and --to (and perhaps --gbps), or --demands")
    network, options = network_from(args), options_from(args)
    requests = demands_from(args, network) if args.demands else [request_from(args, network)]
    if args.demands:
        check_demands(get_method(args.algorithm), network, requests, together=False)
    print_notes(routing_notes(args.algorithm, network, requests, options))
    note_priorities(requests)
    with progress("routing", len(requests)) as advance, stdout_to_stderr():

        def route_one(request: Request) -> Plan:
            try:
                return route(network, request, args.algorithm, options)
            finally:
                advance()

        outcome = one_by_one(requests, args.algorithm, route_one)
    status = print_outcome(replace(outcome, grid_slots=network.grid.slots), network, args)
    if args.plot:
        write_plot(args.plot, network, outcome, together=False)
    return status
