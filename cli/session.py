"""`lightgrove session`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from lightgrove.model import Blocked, InputError, Network, Outcome
from lightgrove.model.feeds import feeds_in

from . import reroute
from .common.client import add_client, controller_from
from .common.json_output import has_prediction, session_json
from .common.notes import print_notes
from .common.options import subcommands
from .common.outage_tables import note_retuning, outage_cell, print_outages
from .common.output import note, print_json, print_result, print_table, progress
from .common.plan_tables import (
    print_feeds,
    print_hops,
    print_outcome,
    print_plan,
    print_signal_quality,
    print_summaries,
)
from .common.request_options import add_request, add_routing, controller_options, request_from
from .common.status_notes import status_notes

if TYPE_CHECKING:
    from lightgrove.controller import Client, SessionInfo

_Handler = Callable[["Client", Namespace], int]


def configure(parser: ArgumentParser) -> None:
    add_subcommand = subcommands(parser)

    def action(name: str, summary: str, handler: _Handler, takes_id: bool = True) -> ArgumentParser:
        command = add_subcommand(name, summary, partial(_with_client, handler))
        if takes_id:
            command.add_argument("id", metavar="ID", help="the session")
        add_client(command)
        return command

    add = action("add", "set up a session", _add, takes_id=False)
    add_request(add, required=True)
    add.add_argument("--id", default="", help="its name (default: s1, s2 and so on)")
    add.add_argument("--priority", type=int, default=0, help="higher is restored first (default: 0)")
    add.add_argument("--request-id", default="", metavar="TEXT", help="makes the command safe to repeat")
    add.add_argument("--dry-run", action="store_true", help="show the plan, and install nothing")
    add_routing(add)
    action("list", "list the sessions", _list, takes_id=False)
    action("show", "show a session with its receivers and hops", _show)
    for name, summary in (("join", "add destinations"), ("leave", "remove destinations")):
        command = action(name, f"{summary}, without interrupting the others", _join_or_leave)
        command.add_argument("nodes", nargs="*", metavar="NODE")
        command.add_argument("--to", metavar="A,B", help="the same, as one list")
    reroute.configure(action("reroute", "move sessions to new plans for good", reroute.run, takes_id=False))
    action("remove", "take a session down", _remove)
    load = action("load", "load the plans of a file as standing reservations", _load, takes_id=False)
    load.add_argument("file", metavar="PLAN.json", help="the output of `lightgrove plan --json`")
    load.add_argument("--on", action="store_true", help="switch them on at once")
    action("on", "switch a session on", _switch)
    action("off", "switch a session off, and keep its slots reserved", _switch)
    action("lockout", "forbid protection switching", _lock_out)
    action("unlock", "allow protection switching again", _lock_out)


def _with_client(handler: _Handler, args: Namespace) -> int:
    with controller_from(args) as client:
        try:
            return handler(client, args)
        except Blocked as blocked:
            if args.json:
                print_json({"blocked": [{"id": args.id, "reason": blocked.reason, "detail": blocked.detail}]})
            raise


def _show(client: "Client", args: Namespace) -> int:
    return _print_session(client.session(args.id), args, client.topology())


def _switch(client: "Client", args: Namespace) -> int:
    return _print_session(client.switch(args.id, args.action == "on"), args)


def _lock_out(client: "Client", args: Namespace) -> int:
    return _print_session(client.lock_out(args.id, args.action == "lockout"), args)


def _add(client: "Client", args: Namespace) -> int:
    from lightgrove.algorithms import routing_notes

    network = client.topology()
    request = replace(request_from(args, network), id=args.id, priority=args.priority)
    options = controller_options(args)
    print_notes(routing_notes(args.algorithm, network, [request], options))
    with progress("routing"):
        if args.dry_run:
            plan = client.compute(request, args.algorithm, options)
        else:
            info = client.create(request, args.algorithm, options, request_id=args.request_id, full=True)
    if args.dry_run:
        plan = replace(plan, request=replace(plan.request, id=args.id or "d0"))
        return print_outcome(Outcome(args.algorithm, (plan,), grid_slots=network.grid.slots), network, args)
    note_retuning(filter(None, [info.plan]))
    return _print_session(info, args)


def _list(client: "Client", args: Namespace) -> int:
    sessions = client.sessions()
    if args.json:
        print_json({"sessions": [session_json(info) for info in sessions]})
    elif sessions:
        print_summaries([_summary_row(info) for info in sessions])
    else:
        print("No sessions. Make one with: lightgrove session add --source A --to B,C")
    print_notes(f"note: {remark}" for remark in status_notes(client.status()))
    return 0


def _join_or_leave(client: "Client", args: Namespace) -> int:
    from lightgrove.model.formats import split_names

    known = client.topology().node_number
    nodes = [name for text in (*args.nodes, args.to) if text for name in split_names(text, known)]
    if not nodes:
        raise InputError(f"name the destinations that {args.action}")
    info = (client.join if args.action == "join" else client.leave)(args.id, nodes)
    note_retuning(filter(None, [info.plan] if args.action == "join" else []))
    return _print_session(info, args)


def _remove(client: "Client", args: Namespace) -> int:
    unconfirmed, text = client.delete(args.id), f"Removed session {args.id}."
    if unconfirmed:
        switches = (
            f"switches {', '.join(unconfirmed)} have" if unconfirmed[1:] else f"switch {unconfirmed[0]} has"
        )
        text += f" Its light may still be on: {switches} not confirmed, and will be cleared on reconnecting."
    print_result(args.json, {"removed": args.id, "unconfirmed": unconfirmed}, text)
    return 1 if unconfirmed else 0


def _load(client: "Client", args: Namespace) -> int:
    from lightgrove.model.formats.plans import load_plans

    outcome = load_plans(args.file)
    if outcome.blocked:
        note(f"note: {len(outcome.blocked)} demands are blocked in this file, and have no plan to load")
    names = client.load(outcome.plans, args.on)
    hint = "" if args.on else " Switch one on with: lightgrove session on ID"
    print_result(args.json, {"loaded": names}, f"Reserved {len(names)} sessions.{hint}")
    return 0


def _summary_row(info: "SessionInfo") -> dict[str, object]:
    predicted = has_prediction(info)
    return {
        "id": info.id,
        "state": info.health,
        "source": info.request.source,
        "destinations": ", ".join(info.request.destinations),
        "Gb/s": info.request.gbps,
        "protection": info.request.protection,
        "algorithm": info.algorithm,
        "cost": info.cost,
        "outage ms": outage_cell(info.outage, info.request) if predicted else None,
        "transmitters": info.transmitters if predicted else None,
        "retunes": info.retunes if predicted else None,
        "GSNR dB": min(info.gsnr_db.values(), default=None),
        "regenerators": info.regenerators,
        "remarks": "; ".join(filter(None, ["on protection" * info.switched, info.detail])),
    }


def _print_session(info: "SessionInfo", args: Namespace, network: Network | None = None) -> int:
    """With its hops, if the `network` is given."""
    if args.json:
        print_json(session_json(info))
        return 0
    print_summaries([_summary_row(info)])
    if network is not None and info.plan is not None:
        print()
        print_table(("receiver", "state"), info.receivers.items())
        print()
        if info.health == "off":
            print_plan(network.grid, info.plan)
        elif info.request.one_plus_one:
            print_feeds(
                network.grid, info.width, feeds_in(info.active or (), info.standby), ("selected", "standby")
            )
        else:
            print_hops(network.grid, info.plan, info.active or ())
        print_signal_quality(network, info.modulation, info.gsnr_db)
        print_outages(info.outages if info.health == "off" else info.next_outages)
    return 0
