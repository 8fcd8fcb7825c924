"""`lightgrove simulate`."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lightgrove.model import Blocked, InputError, Network, Outcome, Plan, Request

from .common.demand_options import demands_from
from .common.loads import parse_loads
from .common.network_options import add_topology, network_from
from .common.notes import (
    note_idle_times,
    note_no_effect,
    note_priorities,
    note_workers,
    print_notes,
    stdout_to_stderr,
)
from .common.options import add_json, add_task_pool
from .common.output import note, progress
from .common.plots import add_csv, add_plot
from .common.request_options import (
    add_random_requests,
    add_routing,
    destination_range,
    options_from,
    protection_fields,
)

if TYPE_CHECKING:
    from lightgrove.algorithms import Options
    from lightgrove.studies.simulation.blocking import Traffic


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    group = parser.add_argument_group("traffic")
    group.add_argument(
        "--load",
        type=parse_loads,
        required=True,
        metavar="X|FIRST:LAST:STEP[,...]",
        help="Erlangs: of each idle source (finite), or in all (poisson); a range includes its end",
    )
    group.add_argument("--demands", metavar="F", help="the demands that arrive (default: random requests)")
    group.add_argument("--model", choices=("finite", "poisson"), help="default: finite, given --demands")
    add_random_requests(group)
    group.add_argument("--preplanned", action="store_true", help="plan the demands; arrivals use their plans")
    group.add_argument("--fit", action="store_true", help="give fibres just the slots that this plan needs")
    group = parser.add_argument_group("run")
    text = "counted for each load (default: 50000 for appf, 1000 for another algorithm, 5000 for several)"
    group.add_argument("--arrivals", type=int, metavar="N", help=text)
    group.add_argument(
        "--warmup", type=int, metavar="N", help="arrivals that each replication discards first"
    )
    group.add_argument(
        "--replications", type=int, default=5, metavar="N", help="independent runs (default: 5)"
    )
    group.add_argument("--general", action="store_true", help="appf: build and verify a plan at each arrival")
    add_routing(parser, offline=True, several=True)
    add_task_pool(parser, workers=False)
    add_plot(parser, "also draw blocking against load")
    add_csv(parser, "also write a row for each algorithm and load")
    add_json(parser)
    parser.set_defaults(parser=parser)


def _algorithms(text: str) -> list[str]:
    from lightgrove.algorithms import get_method

    names = [name.strip() for name in text.split(",")]
    for name in names:
        if not name:
            raise InputError(f"--algorithm {text!r} has an empty name; write a list such as appf,grove")
        if names.count(name) > 1:
            raise InputError(f"--algorithm names {name!r} more than once")
        get_method(name)
    return names


def _protection_giver(algorithms: Sequence[str], args: Namespace) -> str:
    """The first algorithm whose default protection all of them offer, since all must meet the same requests."""
    from lightgrove.algorithms import get_method

    offers = {name: get_method(name).protections for name in algorithms}
    suitable = [name for name in algorithms if all(offers[name][0] in other for other in offers.values())]
    if suitable and args.protection is None and len({offer[0] for offer in offers.values()}) > 1:
        note(
            f"note: the algorithms differ in their default protection, so all take that of {suitable[0]}, "
            f"{offers[suitable[0]][0]}; --protection chooses another"
        )
    return (suitable or algorithms)[0]


def _check_csv(args: Namespace) -> None:
    if args.csv and args.csv.exists():
        for path in filter(None, (args.topology, args.demands, args.node_table, args.transceivers)):
            if os.path.exists(path) and args.csv.samefile(path):
                raise InputError(f"--csv would overwrite {path}, which this run reads")


def _traffic(args: Namespace, network: Network) -> list["Traffic"]:
    from lightgrove.studies.simulation.blocking import Traffic

    finite = args.model == "finite" or (args.model is None and args.demands is not None)
    if (args.preplanned or args.fit or finite) and args.demands is None:
        raise InputError("--preplanned, --fit and --model finite need --demands")
    if args.preplanned and not finite:
        raise InputError("--preplanned holds one plan a demand, so it needs --model finite")
    if args.fit and args.slots is not None:
        raise InputError("--fit chooses the number of slots, so leave out --slots")
    demands: list[Request] = []
    if args.demands is not None:
        if args.destinations or args.gbps:
            raise InputError("--destinations and --gbps shape random requests, so leave out --demands")
        if not (demands := demands_from(args, network)):
            raise InputError(f"{args.demands} holds no demands")
    sizes, fields = destination_range(args, network), protection_fields(args, network)
    traffics = [Traffic(load, demands, finite, sizes, args.gbps, fields) for load in args.load]
    if not demands:
        note_idle_times(args, traffics[0].samples(network))
    return traffics


def _plan_demands(
    network: Network, demands: Sequence[Request], algorithm: str, options: "Options", fit: bool, whose: str
) -> Outcome:
    from lightgrove.algorithms import plan

    with progress("planning"):
        outcome = plan(network, demands, algorithm, options, None if fit else network.grid.slots)
    for name, error in outcome.blocked.items():
        if not outcome.plans:
            raise Blocked(error.reason, f"{whose}no demand could be planned; for {name!r}, {error.detail}")
        note(f"note: {whose}demand {name!r} has no plan: {error}")
    return outcome


def _plan_ahead(
    args: Namespace, network: Network, demands: Sequence[Request], names: Sequence[str], options: "Options"
) -> tuple[Network, dict[str, Sequence[Plan]]]:
    """The network that all algorithms run on, and with --preplanned the reservations of each."""
    if not (args.preplanned or args.fit):
        return network, {}
    outcomes = {
        name: _plan_demands(network, demands, name, options, args.fit, f"with {name}, " * (len(names) > 1))
        for name in names
    }
    slots = max(outcome.slots_used for outcome in outcomes.values())
    if (stated := network.grid.stated_slots) and slots > stated:
        note(f"note: --fit takes {slots} slots, more than the topology's {stated}")
    if args.fit and len(names) > 1:
        needs = ", ".join(f"{name} {outcome.slots_used}" for name, outcome in outcomes.items())
        note(f"note: --fit gives all algorithms the most slots that a plan needs: {needs}")
    reservations: dict[str, Sequence[Plan]] = {name: one.plans for name, one in outcomes.items()}
    return network.with_slots(
        slots if args.fit else network.grid.slots
    ), reservations if args.preplanned else {}


def _note_flags(
    args: Namespace, network: Network, traffic: "Traffic", algorithms: Sequence[str], options: "Options"
) -> None:
    from lightgrove.algorithms import routing_notes

    # The replications use the seed and the workers, whatever the method.
    given, requests = replace(options, seed=0, workers=1), traffic.samples(network)
    routed, planned = not args.preplanned, args.preplanned or args.fit
    notes = {
        name: routing_notes(name, network, requests, given, routed=routed, planned=planned)
        for name in algorithms
    }
    # A flag that has no effect on one algorithm may have one on another.
    print_notes(
        dict.fromkeys(
            line
            if all(line in lines for lines in notes.values())
            else line.replace(": ", f": for {name}, ", 1)
            for name in algorithms
            for line in notes[name]
        )
    )
    note_workers(args)
    note_priorities(requests)
    if args.preplanned:
        note_no_effect(args, ["general"], "with --preplanned, no arrival is routed")
    elif "appf" not in algorithms:
        who = algorithms[0] if len(algorithms) == 1 else "each of these algorithms"
        note_no_effect(args, ["general"], f"{who} always runs on the general engine")


def _default_arrivals(algorithms: Sequence[str]) -> int:
    # Several algorithms get one count, so that they meet the same requests after the same warm-up.
    return 5000 if len(algorithms) > 1 else 50_000 if algorithms[0] == "appf" else 1000


def run(args: Namespace) -> int:
    from lightgrove.studies.simulation.blocking import check_traffic, simulate
    from lightgrove.studies.tasks import task_pool

    from .common.simulation_results import conditions_of, print_curves, write_curves

    _check_csv(args)
    network, options = network_from(args), options_from(args)
    with stdout_to_stderr():
        algorithms = _algorithms(args.algorithm)
    traffics = _traffic(Namespace(**vars(args) | {"algorithm": _protection_giver(algorithms, args)}), network)
    arrivals = args.arrivals if args.arrivals is not None else _default_arrivals(algorithms)
    _note_flags(args, network, traffics[0], algorithms, options)
    for name in algorithms:
        check_traffic(network, traffics[0], name, options)
    with task_pool(args.workers, args.scheduler) as pool, stdout_to_stderr():
        options = replace(options, workers=pool.workers, mapper=pool)
        network, reserved = _plan_ahead(args, network, traffics[0].demands, algorithms, options)
        with progress("simulating", len(algorithms) * len(traffics) * args.replications) as advance:

            def map_with_progress(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
                for result in pool(function, items):
                    advance()
                    yield result

            sizes = arrivals, args.warmup, args.replications
            options = replace(options, mapper=map_with_progress)
            # Load by load, so that an algorithm that fails does so before the others' whole curves are run.
            by_load = [
                [
                    simulate(network, traffic, name, options, *sizes, args.general, reserved.get(name))
                    for name in algorithms
                ]
                for traffic in traffics
            ]
    curves = dict(zip(algorithms, zip(*by_load, strict=True), strict=True))
    conditions = conditions_of(args, args.parser, network, traffics[0])
    print_curves(curves, conditions, args.json)
    write_curves(curves, conditions, args.csv, args.plot)
    return 0
