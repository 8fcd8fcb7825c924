"""Find the command, run it, and turn errors into a sentence and an exit status."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from lightgrove.model.errors import Blocked, LightgroveError, Unverified, did_you_mean

# Each module has `configure(parser)`, and `run(args)` unless its subcommands set their own.
# Only the chosen one is imported.
COMMANDS = {
    "demo": "a short narrated drill on a bundled network",
    "drill": "admit demands over gRPC, then cut and repair each link in turn",
    "serve": "run the controller",
    "status": "say whether all is well, for people and for monitors",
    "emulator": "run the emulated switches and fibres alone",
    "session": "add, list, show, change, reroute and remove sessions",
    "link": "cut, repair, drain and list links",
    "fault": "inject other faults into the emulator",
    "receivers": "show what each receiver sees",
    "events": "follow the controller's events",
    "backup": "save a running controller's state to a file",
    "restore": "give a running controller the state of a backup",
    "route": "route each demand alone on an empty network, offline",
    "plan": "place all demands together in the fewest slots, offline",
    "verify": "trace the light through every state of a plan file",
    "algorithms": "list the routing methods",
    "topology": "show, check, design, convert, generate and apply topologies",
    "demands": "show and generate demand sets",
    "simulate": "measure blocking under dynamic traffic",
    "study": "reproduce a paper's experiment",
    "bench": "run the benchmarks",
    "console": "run the web console for a controller that runs elsewhere",
    "lab": "build a topology from Open vSwitch bridges",
    "completion": "print the code that lets a shell complete these commands",
}


class _VersionAction(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print("lightgrove", import_module("importlib.metadata").version("lightgrove"))
        parser.exit()


def _parser(chosen: str, arguments: Sequence[str] = ()) -> argparse.ArgumentParser:
    """Only the chosen command gets its flags, with the defaults of any --config among its arguments."""
    parser = argparse.ArgumentParser(
        prog="lightgrove",
        description="Protected multicast for optical networks. Start with: lightgrove demo",
        epilog="Exit status: 0 done; 1 the answer is no (blocked, dark, unverified); "
        "2 bad input or no connection.",
    )
    parser.add_argument("--version", action=_VersionAction, nargs=0, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            module = import_module(f"{__package__}.{name}")
            module.configure(command)
            command.set_defaults(run=getattr(module, "run", None))
            getattr(module, "read_config", lambda *_: None)(command, arguments)
    return parser


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    if "_ARGCOMPLETE" in os.environ:  # a shell asks what may follow
        from .common.completers import complete

        complete(_parser(next((word for word in os.environ["COMP_LINE"].split() if word in COMMANDS), "")))
    chosen = arguments[0] if arguments else ""
    parser = _parser(chosen, arguments[1:])
    if chosen and not chosen.startswith("-") and chosen not in COMMANDS:
        parser.error(f"unknown command {chosen!r}{did_you_mean(chosen, COMMANDS)}")
    return parser.parse_args(arguments or ["--help"])


def main(arguments: Sequence[str] | None = None) -> int:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Unwinding on SIGTERM, as on Ctrl-C, ends child processes too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        args = _parse(sys.argv[1:] if arguments is None else arguments)
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except LightgroveError as error:
        print(f"lightgrove: {error}", file=sys.stderr)
        return 1 if isinstance(error, Blocked | Unverified) else 2
    except MemoryError as error:
        wanted = str(error).partition(" for an array")[0].replace("Unable", "unable")
        print(f"lightgrove: out of memory{f' ({wanted})' * bool(wanted)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"lightgrove: {where}{error.strerror or error}", file=sys.stderr)
        return 2
