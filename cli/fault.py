"""`lightgrove fault`."""

from argparse import ArgumentParser, Namespace

from .connect import add_client, emulator_from
from .output import cell, print_json

# What each does, and which of --seconds and --count it takes.
_FAULTS = {
    "flap": ("cut and repair a link COUNT times, for SECONDS each way", 0.1, 5),
    "reboot": ("a switch loses its cross-connects, and is away for SECONDS", 1, None),
    "stall": ("a switch answers nothing for SECONDS", 1, None),
    "refuse": ("a switch refuses its next COUNT batches", None, 1),
    "disconnect": ("a switch drops its control connection for SECONDS", 1, None),
    "forget": ("a switch silently loses COUNT cross-connects", None, 1),
}


def configure(parser: ArgumentParser) -> None:
    faults = parser.add_subparsers(title="faults", metavar="FAULT", required=True)
    for name, (summary, seconds, count) in _FAULTS.items():
        command = faults.add_parser(name, help=summary, description=summary)
        command.add_argument("target", metavar="LINK" if name == "flap" else "NODE")
        command.set_defaults(run=run, fault=name, seconds=0, count=1)
        if seconds is not None:
            command.add_argument("--seconds", type=float, default=seconds, help=f"default: {seconds}")
        if count is not None:
            command.add_argument("--count", type=int, default=count, help=f"default: {count}")
        add_client(command, emulator=True)


def run(args: Namespace) -> int:
    with emulator_from(args) as emulator:
        emulator.inject(args.fault, args.target, seconds=args.seconds, count=args.count)
    if args.json:
        print_json({"fault": args.fault, "target": args.target})
    else:
        print(cell(f"Injected: {args.fault} {args.target}."))
    return 0
