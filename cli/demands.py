"""`lightgrove demands generate`: random demand sets."""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from .options import add_json, add_topology, network_from
from .output import note, print_json


def _span(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})(?:\s*(?:-|:|\.\.)\s*(\d{1,9}))?", text.strip())
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise ArgumentTypeError(f"{text!r} is neither a whole number nor a rising range such as 2-6")
    return int(match[1]), int(match[2] or match[1])


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    generate = actions.add_parser(
        "generate",
        help="make random demands",
        description="Make demands whose source, destinations and bit rate are uniformly random.",
    )
    add_topology(generate)
    generate.add_argument("--count", type=int, default=50, metavar="N", help="demands (default: 50)")
    generate.add_argument(
        "--destinations", type=_span, metavar="K|A-B", help="of each demand (default: 2-6, if nodes allow)"
    )
    generate.add_argument(
        "--gbps", type=_span, metavar="G|A-B", help="makes them elastic (default: one wavelength each)"
    )
    generate.add_argument("--seed", type=int, default=0, help="default: 0")
    generate.add_argument("-o", "--output", metavar="FILE", help="a CSV file (default: standard output)")
    add_json(generate)
    generate.set_defaults(run=_generate)


def _generate(args: Namespace) -> int:
    from lightgrove.model.formats import demands_csv
    from lightgrove.model.formats.text import write_file
    from lightgrove.model.generators import random_demands

    network = network_from(args)
    others = len(network.nodes) - 1
    sizes = args.destinations or (min(2, others), min(6, others))
    requests = random_demands(network, args.count, sizes, args.gbps, args.seed)
    for request in requests[:1]:
        request.check(network)
    if args.output not in (None, "-"):
        write_file(args.output, demands_csv(requests))
        note(f"wrote {len(requests)} demands to {args.output}")
    elif not args.json:
        sys.stdout.buffer.write(demands_csv(requests).encode())
    if args.json:
        fields = ("id", "source", "destinations", "gbps")
        print_json({"demands": [{name: getattr(request, name) for name in fields} for request in requests]})
    return 0
