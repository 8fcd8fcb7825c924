"""What `topology apply`, `restore` and `session reroute` say of the sessions that they move."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

from lightgrove.model import Refused

from .notes import print_notes
from .output import note, print_json, print_table, print_text, progress

if TYPE_CHECKING:
    from lightgrove.proto.v1.controller_pb2 import Interruption, NetworkChange


def add_change_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--dry-run", action="store_true", help="say what would happen, and change nothing")
    parser.add_argument("--force", action="store_true", help="go ahead even if receivers lose their light")


def interruption_json(interruption: "Interruption") -> dict[str, object]:
    fields = {name: getattr(interruption, name) for name in ("ms", "make_before_break")}
    return {"receivers": list(interruption.receivers), **fields}


def interruption_text(interruption: "Interruption") -> str:
    if not interruption.receivers:
        return "no light moves"
    how = "make-before-break" if interruption.make_before_break else "break-before-make"
    dark = f"dark for {interruption.ms:g} ms at most" if interruption.ms else "with no loss of light"
    return f"{how} at {', '.join(interruption.receivers)}, {dark}"


def report_change(args: Namespace, change: Callable[[], "NetworkChange"]) -> int:
    """Exit status 1 if it is refused, or would be."""
    from lightgrove.proto.v1.controller_pb2 import Impact

    try:
        with progress("fitting the sessions"):
            report = change()
    except Refused as refusal:
        if args.json:
            print_json({"applied": False, "refusal": str(refusal)})
        note(f"lightgrove: {refusal}. See them all with --dry-run, or go ahead with --force")
        return 1
    sessions = [(one, Impact.Effect.Name(one.effect).lower()) for one in report.sessions]
    refused = bool(report.refusal) and not args.force
    print_notes(f"note: {difference}" for difference in report.differences)
    if args.json:
        rows = [
            {
                "id": one.id,
                "effect": effect,
                "detail": one.detail,
                "interruption": interruption_json(one.interruption),
            }
            for one, effect in sessions
        ]
        print_json(
            {
                "applied": not args.dry_run,
                "refusal": report.refusal,
                "changes": list(report.changes),
                "sessions": rows,
            }
        )
        return int(refused)
    for text in report.changes or ["the topology is the same"]:
        print_text(f"{text[0].upper()}{text[1:]}.")
    print()
    if sessions:
        moves = (
            interruption_text(one.interruption) * bool(one.interruption.receivers) for one, _ in sessions
        )
        remarks = (
            "; ".join(filter(None, pair))
            for pair in zip((one.detail for one, _ in sessions), moves, strict=True)
        )
        header = "session", "would be" if args.dry_run else "is", "remarks"
        print_table(
            header, ((one.id, effect, text) for (one, effect), text in zip(sessions, remarks, strict=True))
        )
        print()
    rest = f"No {'other ' * bool(sessions)}session {'would be' if args.dry_run else 'was'} touched."
    print(f"{rest} Nothing was changed{', and it would take --force' * refused}." if args.dry_run else rest)
    return int(refused)
