"""`lightgrove restore`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .common.client import add_client, controller_from
from .common.network_changes import add_change_flags, report_change


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="from `lightgrove backup`")
    add_change_flags(parser)
    add_client(parser)


def run(args: Namespace) -> int:
    backup = Path(args.file).read_bytes()
    with controller_from(args) as controller:
        return report_change(args, lambda: controller.restore(backup, dry_run=args.dry_run, force=args.force))
