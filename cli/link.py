"""`lightgrove link`."""

from argparse import ArgumentParser, Namespace

from lightgrove.model import Refused, Unavailable

from .common.client import add_client, controller_from, emulator_from
from .common.options import subcommands
from .common.output import note, print_json, print_result, print_table


def configure(parser: ArgumentParser) -> None:
    add = subcommands(parser)
    for name in ("cut", "repair"):
        command = add(name, f"{name} a link in the emulator", _inject)
        command.add_argument("link", metavar="LINK", help="a link id, risk:GROUP or node:NAME")
        command.add_argument(
            "--from", dest="tail", default="", metavar="NODE", help="only the fibre that leaves NODE"
        )
        add_client(command, emulator=True)
    for name, summary in (
        ("drain", "move all sessions off a link for maintenance"),
        ("undrain", "put a drained link back in service"),
    ):
        command = add(name, summary, _drain)
        command.add_argument("link", metavar="LINK", help="a link id")
        add_client(command)
    add_client(add("list", "list the links and their state", _list), emulator=True)


def _inject(args: Namespace) -> int:
    with emulator_from(args) as emulator:
        links = emulator.inject(args.action, args.link, args.tail)
    verb = "Cut" if args.action == "cut" else "Repaired"
    print_result(args.json, {"action": args.action, "links": links}, f"{verb} {', '.join(links)}.")
    return 0


def _drain(args: Namespace) -> int:
    drained = args.action == "drain"
    with controller_from(args) as controller:
        status = controller.drain_with_status(args.link, drained)
    remaining, unprotected = list(status.sessions), list(status.unprotected)
    if remaining:
        text = f"Link {args.link} takes no new sessions, but these cannot leave it: {', '.join(remaining)}"
    else:
        text = f"Link {args.link} is {'drained' if drained else 'back in service'}."
    fields = {"link": args.link, "drained": drained, "sessions": remaining, "unprotected": unprotected}
    print_result(args.json, fields, text)
    if unprotected:
        note(f"warning: these sessions are no longer protected while it is drained: {', '.join(unprotected)}")
    return 1 if remaining else 0


def _list(args: Namespace) -> int:
    """The emulator knows what is cut and lit, and the controller what is drained; either may be absent."""
    rows: dict[str, dict[str, object]] = {}
    try:
        if args.controller or not args.emulator:
            with controller_from(args) as controller:
                for link in controller.topology().links:
                    rows[link.id] = {"id": link.id, "a": link.a, "b": link.b, "cut": False, "drained": False}
                for status in controller.status().links:
                    rows[status.id] |= {"cut": status.down, "drained": status.drained}
    except Unavailable:
        if args.controller:
            raise
    try:
        with emulator_from(args) as emulator:
            fibres = emulator.fibres()
    except (Refused, Unavailable):
        if not rows:
            raise
        fibres = []
    for fibre in fibres:
        row = rows.setdefault(
            fibre.link, {"id": fibre.link, "a": fibre.tail, "b": fibre.head, "drained": None}
        )
        pair = [other for other in fibres if other.link == fibre.link]
        row |= {"cut": any(other.cut for other in pair), "channels": sum(other.lit for other in pair)}
    if args.json:
        print_json({"links": list(rows.values())})
    else:
        columns = ("id", "a", "b", "cut", "drained", "channels")
        print_table(columns, ([row.get(column) for column in columns] for row in rows.values()))
    return 0
