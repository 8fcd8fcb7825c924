"""`lightgrove link`."""

from argparse import ArgumentParser, Namespace

from lightgrove.model import Refused, Unavailable

from .connect import add_client, controller_from, emulator_from
from .output import cell, print_json, print_table


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    for name, summary in (("cut", "break a link in the emulator"), ("repair", "mend it")):
        command = actions.add_parser(name, help=summary, description=summary)
        command.add_argument("link", metavar="LINK", help="a link id, risk:GROUP or node:NAME")
        command.add_argument(
            "--from", dest="tail", default="", metavar="NODE", help="only the fibre that leaves NODE"
        )
        add_client(command, emulator=True)
        command.set_defaults(run=_inject, action=name)
    for name, summary in (
        ("drain", "move the light off a link for maintenance"),
        ("undrain", "put it back in service"),
    ):
        command = actions.add_parser(name, help=summary, description=summary)
        command.add_argument("link", metavar="LINK", help="a link id")
        add_client(command)
        command.set_defaults(run=_drain, action=name)
    command = actions.add_parser("list", help="list the links and their state")
    add_client(command, emulator=True)
    command.set_defaults(run=_list)


def _inject(args: Namespace) -> int:
    with emulator_from(args) as emulator:
        links = emulator.inject(args.action, args.link, args.tail)
    if args.json:
        print_json({"action": args.action, "links": links})
    else:
        print(cell(f"{'Cut' if args.action == 'cut' else 'Repaired'} {', '.join(links)}."))
    return 0


def _drain(args: Namespace) -> int:
    with controller_from(args) as controller:
        stuck = controller.drain(args.link, args.action == "drain")
    if args.json:
        print_json({"link": args.link, "drained": args.action == "drain", "sessions": stuck})
    elif stuck:
        print(
            cell(
                f"Link {args.link} takes no new light, but these sessions cannot leave it: {', '.join(stuck)}"
            )
        )
    else:
        print(
            cell(f"Link {args.link} is {'free of light' if args.action == 'drain' else 'back in service'}.")
        )
    return 1 if stuck else 0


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
