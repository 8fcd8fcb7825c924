"""`lightgrove backup`."""

from argparse import ArgumentParser, Namespace

from .common.client import add_client, controller_from
from .common.output import print_result


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="gets the topology, the sessions and the drains")
    add_client(parser)


def run(args: Namespace) -> int:
    from lightgrove.model.formats.files import write_file

    with controller_from(args) as controller:
        write_file(args.file, backup := controller.backup())
    print_result(args.json, {"file": args.file, "bytes": len(backup)}, f"Wrote {args.file}.")
    return 0
