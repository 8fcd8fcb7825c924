"""`lightgrove simulate`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lightgrove.model import Blocked, InputError, Network, Outcome, Request

from .common.demand_options import demands_from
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
from .common.output import note, print_json, print_table, progress
from .common.request_options import (
    add_random_requests,
    add_routing,
    destination_range,
    options_from,
    protection_fields,
)

if TYPE_CHECKING:
    from lightgrove.algorithms import Options
    from lightgrove.studies.simulation.blocking import Simulated, Traffic

_ESTIMATES = ("blocking", "bandwidth_blocking", "utilisation", "spare_ratio", "sessions")


def _loads(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor a list such as 1,2,5") from None


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    group = parser.add_argument_group("traffic")
    group.add_argument(
        "--load",
        type=_loads,
        required=True,
        metavar="X[,Y]",
        help="Erlangs: of each idle source (finite), or in all (poisson)",
    )
    group.add_argument("--demands", metavar="F", help="the demands that arrive (default: random requests)")
    group.add_argument("--model", choices=("finite", "poisson"), help="default: finite, given --demands")
    add_random_requests(group)
    group.add_argument("--preplanned", action="store_true", help="plan the demands; arrivals use their plans")
    group.add_argument("--fit", action="store_true", help="give fibres just the slots that this plan needs")
    group = parser.add_argument_group("run")
    group.add_argument(
        "--arrivals", type=int, metavar="N", help="counted in all (default: 50000 for appf, else 1000)"
    )
    group.add_argument(
        "--warmup", type=int, metavar="N", help="arrivals that each replication discards first"
    )
    group.add_argument(
        "--replications", type=int, default=5, metavar="N", help="independent runs (default: 5)"
    )
    group.add_argument("--general", action="store_true", help="appf: build and verify a plan at each arrival")
    add_routing(parser, offline=True)
    add_task_pool(parser, workers=False)
    add_json(parser)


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
    network: Network, demands: Sequence[Request], algorithm: str, options: "Options", slots: int | None
) -> Outcome:
    from lightgrove.algorithms import plan

    with progress("planning"):
        outcome = plan(network, demands, algorithm, options, slots)
    for name, error in outcome.blocked.items():
        if not outcome.plans:
            raise Blocked(error.reason, f"no demand could be planned; for {name!r}, {error.detail}")
        note(f"note: demand {name!r} has no plan: {error}")
    return outcome


def _note_flags(args: Namespace, network: Network, traffic: "Traffic", options: "Options") -> None:
    from lightgrove.algorithms import routing_notes

    # The replications use the seed and the workers, whatever the method.
    given, requests = replace(options, seed=0, workers=1), traffic.samples(network)
    routed, planned = not args.preplanned, args.preplanned or args.fit
    print_notes(routing_notes(args.algorithm, network, requests, given, routed=routed, planned=planned))
    note_workers(args)
    note_priorities(requests)
    if args.preplanned:
        note_no_effect(args, ["general"], "with --preplanned, no arrival is routed")
    elif args.algorithm != "appf":
        note_no_effect(args, ["general"], f"{args.algorithm} always runs on the general engine")


def run(args: Namespace) -> int:
    from lightgrove.studies.simulation.blocking import simulate
    from lightgrove.studies.tasks import task_pool

    network, options = network_from(args), options_from(args)
    traffics = _traffic(args, network)
    arrivals = args.arrivals if args.arrivals is not None else 50_000 if args.algorithm == "appf" else 1000
    _note_flags(args, network, traffics[0], options)
    with task_pool(args.workers, args.scheduler) as pool, stdout_to_stderr():
        options, reservations = replace(options, workers=pool.workers, mapper=pool), None
        if args.preplanned or args.fit:
            slots = None if args.fit else network.grid.slots
            outcome = _plan_demands(network, traffics[0].demands, args.algorithm, options, slots)
            if (stated := network.grid.stated_slots) and outcome.slots_used > stated:
                note(f"note: --fit takes {outcome.slots_used} slots, more than the topology's {stated}")
            network = network.with_slots(slots or outcome.slots_used)
            reservations = outcome.plans if args.preplanned else None
        with progress("simulating", len(traffics) * args.replications) as advance:

            def map_with_progress(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
                for result in pool(function, items):
                    advance()
                    yield result

            sizes = arrivals, args.warmup, args.replications
            options = replace(options, mapper=map_with_progress)
            results = [
                simulate(network, traffic, args.algorithm, options, *sizes, args.general, reservations)
                for traffic in traffics
            ]
    _print_results(results, traffics[0], network, args)
    return 0


def _print_results(results: list["Simulated"], traffic: "Traffic", network: Network, args: Namespace) -> None:
    model = "finite" if traffic.finite else "poisson"
    protection, *others = {request.protection.value for request in traffic.samples(network)}
    protection = "mixed" if others else protection
    if args.json:
        rows = [
            vars(result)
            | {name: getattr(result, name)._asdict() for name in _ESTIMATES}
            | {"arrivals_per_second": result.arrivals_per_second}
            for result in results
        ]
        parameters = {"algorithm": args.algorithm, "protection": protection, "model": model}
        print_json(parameters | {"slots": network.grid.slots, "seed": args.seed, "results": rows})
        return
    print_table(
        ("load", "blocking", "bandwidth blocking", "utilisation", "spare / working", "sessions"),
        ((result.load, *(getattr(result, name).text() for name in _ESTIMATES)) for result in results),
    )
    rates = sorted(result.arrivals_per_second for result in results)
    speed = " to ".join(dict.fromkeys(f"{rate:,.0f}" for rate in (rates[0], rates[-1])))
    print(
        f"{args.algorithm}, protection {protection}, {network.grid.slots} slots, {model} model; "
        f"95% intervals from {results[0].arrivals:,} arrivals in {args.replications} replications a load.\n"
        f"{speed} arrivals a CPU-second ({results[0].engine})."
    )
