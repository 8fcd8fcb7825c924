"""How plans are shown."""

from argparse import Namespace

from lightgrove.model import Network, Outcome, Plan, State
from lightgrove.model.formats.plans import outcome_to_json

from .output import cell, note, print_json, print_table


def print_hops(plan: Plan, state: State) -> None:
    """One state, with the spare hops that the cut of each of its links calls for."""
    own = {(hop.link, hop.tail, hop.slot) for hop in plan.working}

    def spare(link: str) -> str:
        hops = plan.cuts.get(link, ()) if state == plan.working else ()
        return " ".join(f"{hop.tail}>{hop.head}" for hop in hops if (hop.link, hop.tail, hop.slot) not in own)

    print_table(
        ("link", "from", "to", "slots", "receives", "spare hops if it is cut"),
        (
            (
                hop.link,
                hop.tail,
                hop.head,
                f"{hop.slot}-{hop.slot + plan.width - 1}",
                "yes" * hop.drop,
                spare(hop.link),
            )
            for hop in state
        ),
    )


def print_outcome(outcome: Outcome, network: Network, args: Namespace) -> int:
    """Report on a set of demands, and return the exit status."""
    for plan in outcome.plans:
        for cut, names in plan.exposed.items():
            note(cell(f"warning: {plan.request.id}: no route avoids {cut}, which exposes {', '.join(names)}"))
    if args.json:
        print_json(outcome_to_json(outcome, network))
    else:
        _print_tables(outcome, network)
    return 1 if outcome.blocked else 0


def _print_tables(outcome: Outcome, network: Network) -> None:
    if outcome.plans:
        print_table(
            (
                "id",
                "source",
                "destinations",
                "format",
                "width",
                "hops",
                "cuts",
                "cost",
                "route cost",
                "proof",
            ),
            (
                (
                    plan.request.id,
                    plan.request.source,
                    ", ".join(plan.request.destinations),
                    plan.modulation or "50 GHz",
                    plan.width,
                    len(plan.working),
                    len(plan.cuts),
                    plan.cost(network),
                    plan.route_cost,
                    _proof(plan),
                )
                for plan in outcome.plans
            ),
        )
    if len(outcome.plans) == 1:
        print()
        print_hops(outcome.plans[0], outcome.plans[0].working)
    for name, blocked in outcome.blocked.items():
        print(cell(f"{name} is blocked: {blocked}"))
    proof = f" ({_proof(outcome)})" if _proof(outcome) else ""
    print(
        f"\n{outcome.algorithm}: {len(outcome.plans)} routed, {len(outcome.blocked)} blocked, "
        f"{outcome.slots_used} slots used{proof}, {outcome.seconds:.3f} s"
    )


def _proof(result: Plan | Outcome) -> str:
    if result.optimal:
        return "optimal"
    return "" if result.bound is None else f"lower bound {cell(result.bound)}"
