"""`lightgrove plan`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from .common.demand_options import add_demands, demands_from
from .common.network_options import add_topology, network_from
from .common.notes import note_priorities, note_workers, print_notes, stdout_to_stderr
from .common.options import add_json, add_task_pool
from .common.output import note, progress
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
    from lightgrove.algorithms import plan, routing_notes
    from lightgrove.studies.tasks import task_pool

    network, options = network_from(args), options_from(args)
    requests = demands_from(args, network)
    with task_pool(options.workers, args.scheduler) as pool:
        given = options if args.scheduler is None else replace(options, workers=1, mapper=pool)
        print_notes(routing_notes(args.algorithm, network, requests, given, routed=False, planned=True))
        note_workers(args)
        note_priorities(requests)
        options = replace(options, workers=pool.workers, mapper=pool)
        with progress("planning"), stdout_to_stderr():
            outcome = plan(network, requests, args.algorithm, options, network.grid.stated_slots)
    if outcome.slots_used > (slots := network.grid.slots):
        note(
            f"note: the topology states no grid, and this plan needs more than the default of {slots} slots; "
            f"plan with --slots {slots}, or serve with --slots {outcome.slots_used}"
        )
    status = print_outcome(outcome, network, args)
    if args.plot:
        write_plot(args.plot, network, outcome, together=True)
    return status
