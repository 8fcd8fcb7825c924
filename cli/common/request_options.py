"""The flags that say what to route, and how."""

import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace, _ActionsContainer
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from lightgrove.model import Network, Protection, Request
from lightgrove.model.request import LIMITS

from .notes import note_idle_times, note_no_effect

if TYPE_CHECKING:
    from lightgrove.algorithms import Options


def add_routing(parser: ArgumentParser, offline: bool = False, several: bool = False) -> None:
    group = parser.add_argument_group("routing")
    names = "NAME[,NAME]" if several else "NAME"
    group.add_argument("--algorithm", default="grove", metavar=names, help="see `lightgrove algorithms`")
    group.add_argument(
        "--protection",
        choices=[choice.value for choice in Protection if offline or choice is not Protection.PAPER],
        help="default: the algorithm's own, which is dedicated for most",
    )
    group.add_argument("--risks", action="store_true", help="also survive the cut of an SRLG")
    group.add_argument("--nodes", action="store_true", help="also survive the failure of a node")
    group.add_argument("--hitless", action="store_true", help="a cut moves only the downstream receivers")
    group.add_argument("--partial", action="store_true", help="let unavoidable cuts go unprotected")
    text = "block a plan whose predicted outage, with the allowance of --control-ms, is longer"
    group.add_argument("--max-outage-ms", type=float, metavar="MS", help=text)
    text = "the most distinct slots that may leave the source (default: grove takes as few as it can)"
    group.add_argument("--transmitters", dest="max_transmitters", type=int, metavar="N", help=text)
    text = "move receivers to other slots in a switchover wherever that saves spectrum, or never (default: last resort)"
    group.add_argument("--retune", action=BooleanOptionalAction, help=text)
    text = "the longest that light may take to any receiver, in any state"
    group.add_argument("--max-latency-ms", type=float, metavar="MS", help=text)
    group.add_argument(
        "--exclude", action="append", metavar="A,B-C", help="nodes and links that no state may use"
    )
    group.add_argument("--seed", type=int, default=0, help="for methods that search (default: 0)")
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help="then take the best plan so far")
    group.add_argument("--iterations", type=int, metavar="N", help="search budget; 0 is the quick mode")
    group.add_argument("--orders", type=int, metavar="N", help="in plan: appf's orders, grove's restarts")
    group.add_argument("--solver", metavar="NAME", help="a PuLP solver for exact methods (default: HiGHS)")
    group.add_argument("--workers", type=int, metavar="N", help="processes that search in parallel")


def options_from(args: Namespace) -> "Options":
    from lightgrove.algorithms import Options

    workers = 1 if args.workers is None else args.workers
    return Options(args.seed, args.time_limit, args.iterations, args.orders, args.solver, workers)


def controller_options(args: Namespace) -> "Options":
    """The options that a controller takes, with a note on the others."""
    note_no_effect(args, ("orders", "workers"), "a controller routes one request at a time")
    return replace(options_from(args), orders=None, workers=1)


def protection_fields(args: Namespace, network: Network) -> dict[str, Any]:
    """The fields of a request that the routing flags set."""
    from lightgrove.algorithms import get_method
    from lightgrove.model.formats.demands.table import excluded_names

    protection = args.protection or get_method(args.algorithm).protections[0]
    flags = {name: getattr(args, name) for name in ("risks", "nodes", "hitless", "partial", *LIMITS)}
    flags["exclude"] = (
        tuple(name for text in args.exclude or () for name in excluded_names(text, network)) or None
    )
    return {"protection": protection, **flags}


def add_request(parser: ArgumentParser, required: bool = False) -> None:
    parser.add_argument("--source", required=required, metavar="S", help="the node that sends")
    parser.add_argument("--to", required=required, metavar="A,B", help="the nodes that receive")
    parser.add_argument("--gbps", metavar="G", help="an elastic bit rate (default: one 50 GHz wavelength)")


def gbps_from(args: Namespace) -> float | None:
    from lightgrove.model.formats.parse import GBPS_PER_UNIT, number

    return None if args.gbps is None else number(args.gbps, "--gbps", GBPS_PER_UNIT)


def request_from(args: Namespace, network: Network) -> Request:
    from lightgrove.model.formats import split_names

    request = Request(args.source, tuple(split_names(args.to, network.node_number)), gbps_from(args), "d0")
    request.check(network)
    request = replace(request, **protection_fields(args, network))
    request.check(network)
    note_idle_times(args, [request])
    return request


def _integer_range(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})(?:\s*(?:-|:|\.\.)\s*(\d{1,9}))?", text.strip())
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise ArgumentTypeError(f"{text!r} is neither a whole number nor a rising range such as 2-6")
    return int(match[1]), int(match[2] or match[1])


def add_random_requests(group: _ActionsContainer) -> None:
    add = partial(group.add_argument, type=_integer_range)
    add("--destinations", metavar="K|A-B", help="of each random request (default: 2-6, if nodes allow)")
    add("--gbps", metavar="G|A-B", help="its elastic bit rate (default: one wavelength)")


def destination_range(args: Namespace, network: Network) -> tuple[int, int]:
    others = len(network.nodes) - 1
    return args.destinations or (min(2, others), min(6, others))
