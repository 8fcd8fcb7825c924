"""`lightgrove demands generate`: random demand sets."""

import sys
from argparse import ArgumentParser, Namespace

from .common.network_options import add_topology, network_from
from .common.options import add_json, subcommands
from .common.output import note, print_json
from .common.request_options import add_random_requests, destination_range


def configure(parser: ArgumentParser) -> None:
    summary = "make demands whose source, destinations and bit rate are uniformly random"
    generate = subcommands(parser)("generate", summary, _generate)
    add_topology(generate)
    generate.add_argument("--count", type=int, default=50, metavar="N", help="demands (default: 50)")
    add_random_requests(generate)
    generate.add_argument("--seed", type=int, default=0, help="default: 0")
    generate.add_argument("-o", "--output", metavar="FILE", help="a CSV file (default: standard output)")
    add_json(generate)


def _generate(args: Namespace) -> int:
    from lightgrove.model.formats import demands_csv
    from lightgrove.model.formats.files import write_file
    from lightgrove.model.generators import random_demands

    network = network_from(args)
    requests = random_demands(network, args.count, destination_range(args, network), args.gbps, args.seed)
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
