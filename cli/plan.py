"""`lightgrove plan`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from .options import add_json, add_routing, add_topology, demands_from, network_from, options_from
from .output import progress
from .pictures import add_plot, write_plot
from .plans import print_outcome
from .scale import add_scale


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    parser.add_argument(
        "--demands", required=True, metavar="F", help="a table of id,source,destinations[,gbps]"
    )
    add_routing(parser, offline=True)
    add_scale(parser, workers=False)
    add_plot(parser)
    add_json(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from lightgrove.algorithms import plan
    from lightgrove.studies.tasks import task_pool

    network, options = network_from(args), options_from(args)
    requests = demands_from(args, network)
    with task_pool(options.workers, args.scheduler) as mapper, progress("planning"):
        outcome = plan(network, requests, args.algorithm, replace(options, mapper=mapper), args.slots)
    status = print_outcome(outcome, network, args)
    if args.plot:
        write_plot(args.plot, network, outcome, together=True)
    return status
