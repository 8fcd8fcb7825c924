"""`lightgrove session reroute`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from lightgrove.model import Blocked, InputError, Network, NotFound, Refused, Unavailable, Unsupported
from lightgrove.model.errors import unknown
from lightgrove.model.request import LIMITS

from .common.client import emulator_from
from .common.json_output import session_json
from .common.network_changes import interruption_json, interruption_text
from .common.output import print_json, print_text, progress
from .common.request_options import add_routing, controller_options, gbps_from, protection_fields

if TYPE_CHECKING:
    from lightgrove.controller import Client

_FLAGS = ("risks", "nodes", "hitless", "partial")
_CLEARABLE = (*_FLAGS, *LIMITS, "gbps")


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "What no flag names stays as it is, the algorithm and the protection too."
    parser.add_argument("ids", nargs="*", metavar="ID", help="the sessions")
    parser.add_argument("--all", action="store_true", help="every session, higher priority first")
    text = "take these flags and limits off the sessions, as in risks,max-outage-ms"
    parser.add_argument("--clear", default="", metavar="A,B", help=text)
    parser.add_argument(
        "--gbps", metavar="G", help="another elastic bit rate; --clear gbps makes it a wavelength"
    )
    add_routing(parser)
    parser.set_defaults(algorithm="")


def _changes(args: Namespace, network: Network) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for flag in filter(None, args.clear.split(",")):
        name = flag.strip("- ").replace("-", "_")
        name = "max_transmitters" if name == "transmitters" else name
        if name not in _CLEARABLE:
            raise unknown("flag to clear:", flag, (one.replace("_", "-") for one in _CLEARABLE))
        changes[name] = False if name in _FLAGS else None
    stated = protection_fields(Namespace(**vars(args) | {"protection": "none"}), network) | {
        "protection": args.protection,
        "gbps": gbps_from(args),
    }
    return changes | {
        name: value for name, value in stated.items() if (value if name in _FLAGS else value is not None)
    }


def _outages(args: Namespace, name: str) -> dict[str, tuple[int, float]] | None:
    """By receiver, its losses and the latest outage, if there is an emulator to measure them."""
    try:
        with emulator_from(Namespace(**vars(args), emulator=None)) as emulator:
            return {one.node: (one.losses, one.last_outage_ms) for one in emulator.receivers(name)}
    except (Refused, Unavailable):
        return None


def run(client: "Client", args: Namespace) -> int:
    if bool(args.ids) == args.all:
        raise InputError("name the sessions to reroute, or give --all")
    changes, options = _changes(args, client.topology()), controller_options(args)
    known = {info.id: info for info in client.sessions()}
    if absent := [name for name in args.ids if name not in known]:
        raise unknown("session", absent[0], known)
    names = list(dict.fromkeys(args.ids)) or sorted(known, key=lambda name: -known[name].request.priority)
    moved, failed = [], []
    for name in names:
        before = _outages(args, name)
        try:
            with progress(f"rerouting {name}"):
                info, interruption = client.reroute(name, args.algorithm, options, **changes)
        except NotFound:
            if not args.all:  # else it has been removed meanwhile
                raise
            continue
        except (Blocked, Unsupported, Unavailable) as error:
            failed.append({"id": name, "reason": getattr(error, "reason", None), "detail": str(error)})
            if not args.json:
                print_text(f"{name} stays as it is: {error}")
            continue
        after, measured = _outages(args, name), None
        if before is not None and after is not None:
            measured = max(
                (ms for node, (losses, ms) in after.items() if losses > before.get(node, (losses,))[0]),
                default=0,
            )
        moved.append(
            session_json(info) | {"interruption": interruption_json(interruption) | {"measured_ms": measured}}
        )
        if not args.json:
            seen = "" if measured is None else f"; the emulator measured {measured:.1f} ms"
            cost = f"its cost goes from {known[name].cost:.10g} to {info.cost:.10g}"
            print_text(f"{name} is {info.health}, and {cost}: {interruption_text(interruption)}{seen}.")
    if args.json:
        print_json({"sessions": moved, "blocked": failed})
    elif not names:
        print("There is no session.")
    return int(bool(failed))
