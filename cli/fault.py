"""`lightgrove fault`."""

from argparse import ArgumentParser, Namespace

from .common.client import add_client, emulator_from
from .common.options import subcommands
from .common.output import print_result

# What each does, and its defaults for --seconds and --count. None means that it has no such flag.
_FAULTS = {
    "flap": ("cut and repair a link COUNT times, for SECONDS each way", 0.1, 5),
    "reboot": ("a switch loses its cross-connects, and is unreachable for SECONDS", 1, None),
    "stall": ("a switch answers nothing for SECONDS", 1, None),
    "refuse": ("a switch refuses its next COUNT batches", None, 1),
    "disconnect": ("a switch drops its control connection for SECONDS", 1, None),
    "forget": ("a switch silently loses COUNT cross-connects", None, 1),
}


def configure(parser: ArgumentParser) -> None:
    add = subcommands(parser, "fault")
    for name, (summary, seconds, count) in _FAULTS.items():
        command = add(name, summary, run)
        command.add_argument("target", metavar="LINK" if name == "flap" else "NODE")
        command.set_defaults(seconds=0, count=1)
        if seconds is not None:
            command.add_argument("--seconds", type=float, default=seconds, help=f"default: {seconds}")
        if count is not None:
            command.add_argument("--count", type=int, default=count, help=f"default: {count}")
        add_client(command, emulator=True)


def run(args: Namespace) -> int:
    with emulator_from(args) as emulator:
        emulator.inject(args.action, args.target, seconds=args.seconds, count=args.count)
    text = f"Injected: {args.action} {args.target}."
    print_result(args.json, {"fault": args.action, "target": args.target}, text)
    return 0
