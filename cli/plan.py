"""`lightgrove plan`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from .common.demand_options import add_demands, demands_from
from .common.network_options import add_topology, network_from
from .common.options import add_json, add_task_pool
from .common.output import progress
from .common.plan_tables import print_outcome
from .common.plots import add_plot, write_plot
from .common.request_options import add_routing, options_from


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    add_demands(parser)
    add_routing(parser, offline=True)
    add_task_pool(parser, workers=False)
    add_plot(parser)
    add_json(parser)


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
