"""`lightgrove events`."""

from argparse import ArgumentParser, Namespace
from datetime import datetime

from .common.client import add_client, controller_from
from .common.json_output import event_json
from .common.output import print_json, print_text


def configure(parser: ArgumentParser) -> None:
    parser.epilog = (
        "With --json, each event is one JSON object on a line; with --once too, all are one value."
    )
    parser.add_argument("--cursor", default="", help="resume after the event that had this cursor")
    parser.add_argument("--once", action="store_true", help="print the snapshot, and end")
    add_client(parser)


def run(args: Namespace) -> int:
    snapshot = []
    with controller_from(args) as controller:
        for event in controller.events(args.cursor):
            if not args.json:
                time = datetime.fromtimestamp(event.time).time().isoformat("milliseconds")
                print_text(f"{time} {event.text}")
            elif args.once:
                snapshot.append(event_json(event))
            else:
                print_json(event_json(event))
            if args.once and event.kind == "synced":
                break
    if args.json and args.once:
        print_json({"events": snapshot})
    return 0
