"""`lightgrove verify`."""

from argparse import ArgumentParser, Namespace

from lightgrove.model import InputError, verify
from lightgrove.model.grid import MAX_SLOTS

from .common.line_system import add_equipment, designed, gnpy_network, line_system_from, verdict_of
from .common.network_options import add_topology, network_from
from .common.notes import note_no_effect
from .common.options import add_json
from .common.output import note, print_json, print_text


def configure(parser: ArgumentParser) -> None:
    add_topology(parser)
    parser.add_argument("plan", metavar="PLAN.json", help="the output of `plan --json` or `route --json`")
    parser.add_argument("--separately", action="store_true", help="each session on a network of its own")
    group = parser.add_argument_group("GNPy")
    group.add_argument(
        "--gnpy", action="store_true", help="also propagate each lightpath of each state through GNPy"
    )
    text = "the GNPy network that T was designed from (default: T if it is one, or else its lengths)"
    group.add_argument("--gnpy-network", metavar="FILE", help=text)
    add_equipment(group)
    add_json(parser)


def run(args: Namespace) -> int:
    from lightgrove.model.formats.plans import load_plans

    source = gnpy_network(args) if args.gnpy else None
    network, outcome = network_from(args, read_by_gnpy=source is not None), load_plans(args.plan)
    if (needed := outcome.slots_used) > network.grid.slots:
        if network.grid.stated_slots is None and outcome.grid_slots is None:
            note(f"note: planned without a limit; it needs {needed} slots of {network.grid.slots}")
            network = network.with_slots(min(needed, MAX_SLOTS))
        else:
            note(f"note: the plan needs {needed} slots, and the grid has {network.grid.slots}")
    if not args.gnpy:
        note_no_effect(args, ("gnpy_network", "equipment"), "it counts only with --gnpy")
    elif not network.modes:
        raise InputError("--gnpy judges each lightpath by its transceiver mode; add --transceivers")
    lines = line_system_from(args, network, args.gnpy_network or source) if args.gnpy else None
    if lines is not None and all(link.gsnr_db is None for link in network.links):
        network = designed(network, lines)
    violations, verdict = verify(network, outcome.plans, args.separately), None
    if lines is not None:
        traced = [
            plan for plan in outcome.plans if not verify(network, [plan], limits=False, impairments=False)
        ]
        verdict = verdict_of(network, lines, traced)
        violations += verdict.violations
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
                **({"gnpy": {key: getattr(verdict, key) for key in verdict._fields[1:]}} if verdict else {}),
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
    if verdict and verdict.lightpaths and not args.json:
        print(
            f"GNPy propagated {verdict.lightpaths} lightpaths. The least has {verdict.least_margin_db:.2f} dB over its "
            f"limit, and the stored figures agree within {verdict.max_difference_db:.2f} dB."
        )
    return 1 if violations else 0
