"""The flags that name a file of demands."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lightgrove.model import Network, Protection, Request
from lightgrove.model.formats.messages import counted

from .columns import chosen_columns
from .notes import note_idle_times
from .output import note
from .request_options import protection_fields

if TYPE_CHECKING:
    from lightgrove.model.formats import DemandFile


def add_demands(parser: ArgumentParser, required: bool = True) -> None:
    text = "a table of id,source,destinations[,gbps,protection,priority,exclude,max_latency_ms], or an SNDlib file"
    parser.add_argument("--demands", required=required, metavar="F", help=text)


def demand_file(
    args: Namespace, network: Network, protection: Protection | str = Protection.DEDICATED
) -> "DemandFile":
    """Read the file, and print the reader's notes."""
    from lightgrove.model.formats import read_demands

    read = read_demands(args.demands, network, chosen_columns(args, of_demands=True), protection)
    for remark in read.notes:
        note(f"note: {args.demands}: {remark}")
    return read


def demands_from(args: Namespace, network: Network) -> list[Request]:
    """The demands, with what the routing flags ask for. A row's own protection goes before --protection.

    Its own exclusions and its own limit on the latency hold as well as those of the flags.
    """
    flags = protection_fields(args, network)
    protection = flags.pop("protection")
    requests = demand_file(args, network, protection).requests
    if args.protection and (others := sum(request.protection != protection for request in requests)):
        note(
            f"note: the file's own protection goes before --protection {protection} for {counted(others, 'demand')}"
        )
    # Where no demand is protected, asking to survive anything stays an error.
    exempt: dict[str, Any] = {"risks": False, "nodes": False, "max_outage_ms": None}
    exempt = exempt if any(request.protected for request in requests) else {}
    unprotected = sum(not request.protected for request in requests)
    for flag in exempt if unprotected else ():
        if flags[flag]:
            demands = counted(unprotected, "demand")
            note(f"note: --{flag.replace('_', '-')} has no effect on {demands} without protection")

    def with_flags(request: Request) -> Request:
        both: dict[str, Any] = {
            "exclude": (request.exclude or ()) + (flags["exclude"] or ()),
            "max_latency_ms": min(
                (ms for ms in (request.max_latency_ms, flags["max_latency_ms"]) if ms is not None),
                default=None,
            ),
        }
        return replace(request, **(flags if request.protected else flags | exempt) | both)

    requests = list(map(with_flags, requests))
    note_idle_times(args, requests)
    return requests
