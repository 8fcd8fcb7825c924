"""`lightgrove session`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from lightgrove.model import Blocked, InputError

from .connect import add_client, controller_from
from .options import add_request, add_routing, options_from, request_from
from .output import cell, note, print_json, print_table, progress
from .plans import print_hops
from .views import session_json

if TYPE_CHECKING:
    from lightgrove.controller import Client, SessionInfo


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    def action(
        name: str, summary: str, run: Callable[["Client", Namespace], int], takes_id: bool = True
    ) -> ArgumentParser:
        command = actions.add_parser(name, help=summary, description=summary)
        if takes_id:
            command.add_argument("id", metavar="ID", help="the session")
        add_client(command)
        command.set_defaults(run=_connected, act=run, action=name)
        return command

    add = action("add", "set up a session", _add, takes_id=False)
    add_request(add, required=True)
    add.add_argument("--id", default="", help="its name (default: s1, s2 and so on)")
    add.add_argument("--priority", type=int, default=0, help="higher is restored first (default: 0)")
    add.add_argument("--request-id", default="", metavar="TEXT", help="makes the command safe to repeat")
    add.add_argument("--dry-run", action="store_true", help="show the plan, and install nothing")
    add_routing(add)
    action("list", "list the sessions", _list, takes_id=False)
    action(
        "show",
        "show a session with its light",
        lambda client, args: _print(client.session(args.id), args, True),
    )
    for name, summary in (("join", "add destinations"), ("leave", "remove destinations")):
        command = action(name, f"{summary}, interrupting no other", _join_or_leave)
        command.add_argument("nodes", nargs="*", metavar="NODE")
        command.add_argument("--to", metavar="A,B", help="the same, as one list")
    action("remove", "take a session down", _remove)
    load = action("load", "book the plans of a file as standing reservations", _load, takes_id=False)
    load.add_argument("file", metavar="PLAN.json", help="the output of `lightgrove plan --json`")
    load.add_argument("--on", action="store_true", help="switch them on at once")
    action(
        "on", "switch a session's light on", lambda client, args: _print(client.switch(args.id, True), args)
    )
    action(
        "off",
        "switch it off, and keep its slots",
        lambda client, args: _print(client.switch(args.id, False), args),
    )
    action(
        "lockout", "forbid protection switching", lambda client, args: _print(client.lock_out(args.id), args)
    )
    action("unlock", "allow it again", lambda client, args: _print(client.lock_out(args.id, False), args))


def _connected(args: Namespace) -> int:
    with controller_from(args) as client:
        try:
            status: int = args.act(client, args)
        except Blocked as blocked:
            if args.json:
                print_json({"blocked": [{"id": args.id, "reason": blocked.reason, "detail": blocked.detail}]})
            raise
    return status


def _add(client: "Client", args: Namespace) -> int:
    from dataclasses import replace

    from lightgrove.model import Outcome

    from .plans import print_outcome

    network = client.topology()
    request = replace(request_from(args, network), id=args.id, priority=args.priority)
    with progress("routing"):
        if args.dry_run:
            plan = client.compute(request, args.algorithm, options_from(args))
        else:
            info = client.create(
                request, args.algorithm, options_from(args), request_id=args.request_id, full=True
            )
    if args.dry_run:
        outcome = Outcome(args.algorithm, (replace(plan, request=replace(plan.request, id=args.id or "d0")),))
        return print_outcome(replace(outcome, grid_slots=network.grid.slots), network, args)
    return _print(info, args)


def _list(client: "Client", args: Namespace) -> int:
    sessions = client.sessions()
    if args.json:
        print_json({"sessions": [session_json(info) for info in sessions]})
    elif sessions:
        _table(sessions)
    else:
        print("No sessions. Make one with: lightgrove session add --source A --to B,C")
    return 0


def _join_or_leave(client: "Client", args: Namespace) -> int:
    from lightgrove.model.formats import split_names

    known = client.topology().node_number
    nodes = [name for text in (*args.nodes, args.to) if text for name in split_names(text, known)]
    if not nodes:
        raise InputError(f"name the destinations that {args.action}")
    return _print((client.join if args.action == "join" else client.leave)(args.id, nodes), args)


def _remove(client: "Client", args: Namespace) -> int:
    client.delete(args.id)
    if args.json:
        print_json({"removed": args.id})
    else:
        print(f"Removed session {cell(args.id)}.")
    return 0


def _load(client: "Client", args: Namespace) -> int:
    from lightgrove.model.formats.plans import load_plans

    outcome = load_plans(args.file)
    if outcome.blocked:
        note(f"note: {len(outcome.blocked)} demands are blocked in this file, and have no plan to load")
    names = client.load(outcome.plans, args.on)
    if args.json:
        print_json({"loaded": names})
    else:
        hint = "" if args.on else " Switch one on with: lightgrove session on ID"
        print(f"Reserved {len(names)} sessions.{hint}")
    return 0


def _table(sessions: Sequence["SessionInfo"]) -> None:
    print_table(
        ("id", "state", "source", "destinations", "Gb/s", "protection", "algorithm", "cost", "remarks"),
        (
            (
                info.id,
                info.health.value,
                info.request.source,
                ", ".join(info.request.destinations),
                info.request.gbps,
                info.request.protection.value,
                info.algorithm,
                info.cost,
                "; ".join(filter(None, ["on its spare" * info.switched, info.detail])),
            )
            for info in sessions
        ),
    )


def _print(info: "SessionInfo", args: Namespace, hops: bool = False) -> int:
    if args.json:
        print_json(session_json(info))
        return 0
    _table([info])
    if hops and info.plan is not None:
        print()
        print_table(("receiver", "state"), ((node, health.value) for node, health in info.receivers.items()))
        print()
        print_hops(info.plan, info.active or info.plan.working)
    return 0
