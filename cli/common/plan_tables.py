"""Plans as tables."""

from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence

from lightgrove.model import Grid, Network, Outage, Outcome, Plan, State, predict_outages, receiver_gsnr
from lightgrove.model.feeds import Feeds, feeds_of
from lightgrove.model.formats.plans import outcome_to_json
from lightgrove.model.grid import thz_text
from lightgrove.model.outage import worst_outage
from lightgrove.model.reach import mode_named

from .outage_tables import note_retuning, outage_cell, print_longest, print_outages
from .output import note, print_json, print_records, print_table, print_text, printable


def _slot_cells(grid: Grid, starts: Iterable[int], width: int) -> tuple[str, str]:
    """For the columns of slots and of THz."""
    starts = dict.fromkeys(starts)
    bands = (thz_text(grid.band(slot, width)).removesuffix(" THz") for slot in starts)
    return ", ".join(f"{slot}-{slot + width - 1}" for slot in starts), ", ".join(bands)


def _node_text(name: str, regenerates: bool) -> str:
    return name + " (regenerates)" * regenerates


def print_feeds(
    grid: Grid, width: int, feeds: Feeds, roles: tuple[str, str] = ("working", "protection")
) -> None:
    """The feeds of each 1+1 receiver, under the names of their `roles`."""
    print_table(
        ("receiver", "feed", "slots", "THz", "route"),
        (
            (
                name,
                role,
                *_slot_cells(grid, (slot for _, _, slot, _ in path), width),
                " > ".join([*(_node_text(tail, regenerated) for _, tail, _, regenerated in path), name]),
            )
            for name, paths in feeds.items()
            for role, path in zip(roles, paths, strict=False)
        ),
    )


def print_plan(grid: Grid, plan: Plan) -> None:
    if plan.request.one_plus_one:
        print_feeds(grid, plan.width, feeds_of(plan))
    else:
        print_hops(grid, plan, plan.working)


def print_hops(grid: Grid, plan: Plan, state: State) -> None:
    """One state, with the spare hops of the protection state for each of its links."""
    working = {(hop.link, hop.tail, hop.slot, hop.regenerated) for hop in plan.working}

    def spare(link: str) -> str:
        hops = plan.cuts.get(link, ()) if state == plan.working else ()
        others = (hop for hop in hops if (hop.link, hop.tail, hop.slot, hop.regenerated) not in working)
        return " ".join(f"{_node_text(hop.tail, hop.regenerated)}>{hop.head}" for hop in others)

    print_table(
        ("link", "from", "to", "slots", "THz", "receives", "spare hops if it is cut"),
        (
            (
                hop.link,
                _node_text(hop.tail, hop.regenerated),
                hop.head,
                *_slot_cells(grid, [hop.slot], plan.width),
                "yes" * hop.drop,
                spare(hop.link),
            )
            for hop in state
        ),
    )


def print_signal_quality(network: Network, modulation: str | None, gsnr_db: Mapping[str, float]) -> None:
    if mode := mode_named(network, modulation):
        print()
        rows = ((name, db, round(db - mode.osnr_db, 2)) for name, db in gsnr_db.items())
        print_table(("receiver", "worst GSNR dB", f"above {mode.osnr_db:g} dB"), rows)


def print_summaries(rows: Sequence[Mapping[str, object]]) -> None:
    print_records(rows, optional=("GSNR dB", "regenerators"))


def print_outcome(outcome: Outcome, network: Network, args: Namespace) -> int:
    """Report on a set of demands, and return the exit status."""
    for plan in outcome.plans:
        for cut, names in plan.exposed.items():
            text = f"warning: {plan.request.id}: no route avoids {cut}, which exposes {', '.join(names)}"
            note(printable(text))
    note_retuning(outcome.plans)
    if args.json:
        print_json(outcome_to_json(outcome, network))
    else:
        _print_tables(outcome, network)
    return 1 if outcome.blocked else 0


def _summary_row(plan: Plan, network: Network, outages: list[Outage]) -> dict[str, object]:
    return {
        "id": plan.request.id,
        "source": plan.request.source,
        "destinations": ", ".join(plan.request.destinations),
        "format": plan.modulation or "50 GHz",
        "width": plan.width,
        "hops": len(plan.working),
        "cuts": len(plan.cuts),
        "cost": plan.cost(network),
        "route cost": plan.route_cost,
        "outage ms": outage_cell(worst_outage(outages), plan.request),
        "transmitters": plan.transmitters,
        "retunes": plan.retunes,
        "GSNR dB": min(receiver_gsnr(network, plan).values(), default=None),
        "regenerators": plan.regenerators,
        "proof": _proof(plan),
    }


def _print_tables(outcome: Outcome, network: Network) -> None:
    predicted = [(plan, predict_outages(network, plan)) for plan in outcome.plans]
    if outcome.plans:
        print_summaries([_summary_row(plan, network, outages) for plan, outages in predicted])
    if len(outcome.plans) == 1:
        print()
        print_plan(network.grid, only := outcome.plans[0])
        print_signal_quality(network, only.modulation, receiver_gsnr(network, only))
        print_outages(predicted[0][1])
    for name, blocked in outcome.blocked.items():
        print_text(f"{name} is blocked: {blocked}")
    proof = f" ({_proof(outcome)})" if _proof(outcome) else ""
    print()
    print_longest(network, ((plan.request.id, outage) for plan, outages in predicted for outage in outages))
    print(
        f"{outcome.algorithm}: {len(outcome.plans)} routed, {len(outcome.blocked)} blocked, "
        f"{outcome.slots_used} slots used{proof}, {outcome.seconds:.3f} s"
    )


def _proof(result: Plan | Outcome) -> str:
    if result.optimal:
        return "optimal"
    return "" if result.bound is None else f"lower bound {printable(result.bound)}"
