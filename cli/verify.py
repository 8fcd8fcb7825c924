"""`lightgrove verify`."""

from argparse import ArgumentParser, Namespace

from lightgrove.model import verify
from lightgrove.model.grid import MAX_SLOTS

from .common.network_options import add_topology, network_from
from .common.options import add_json
from .common.output import note, print_json, print_text


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    parser.add_argument("plan", metavar="PLAN.json", help="the output of `plan --json` or `route --json`")
    parser.add_argument("--separately", action="store_true", help="each session on a network of its own")
    add_json(parser)


def run(args: Namespace) -> int:
    from lightgrove.model.formats.plans import load_plans

    network, outcome = network_from(args), load_plans(args.plan)
    if (needed := outcome.slots_used) > network.grid.slots:
        if network.grid.stated_slots is None and outcome.grid_slots is None:
            note(f"note: planned without a limit; it needs {needed} slots of {network.grid.slots}")
            network = network.with_slots(min(needed, MAX_SLOTS))
        else:
            note(f"note: the plan needs {needed} slots, and the grid has {network.grid.slots}")
    violations = verify(network, outcome.plans, args.separately)
    states = sum(1 + len(plan.cuts) for plan in outcome.plans)
    exposed = [
        {"session": plan.request.id, "cut": cut, "receivers": names}
        for plan in outcome.plans
        for cut, names in plan.exposed.items()
    ]
    unprotected = [plan.request.id for plan in outcome.plans if not plan.request.protected]
    if args.json:
        print_json(
            {
                "verified": not violations,
                "sessions": len(outcome.plans),
                "states": states,
                "violations": [vars(violation) for violation in violations],
                "exposed": exposed,
                "unprotected": unprotected,
            }
        )
    elif violations:
        for violation in violations:
            print_text(str(violation))
        print(f"Not verified: {len(violations)} violations.")
    else:
        print(f"Verified: traced the light of {len(outcome.plans)} sessions through {states} states.")
        for gap in exposed:
            names = ", ".join(gap["receivers"])
            print_text(f"{gap['session']} is partly protected: {gap['cut']} exposes {names}")
        if unprotected:
            print_text(f"Without protection: {', '.join(unprotected)}")
    return 1 if violations else 0
