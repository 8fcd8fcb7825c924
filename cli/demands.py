"""`lightgrove demands`: show and generate."""

import sys
from argparse import ArgumentParser, Namespace

from lightgrove.model import InputError
from lightgrove.model.formats.messages import counted

from .common.columns import print_columns
from .common.demand_options import add_demands, demand_file
from .common.network_options import add_topology, network_from
from .common.options import add_json, subcommands
from .common.output import note, print_json, print_table, print_text
from .common.request_options import add_random_requests, destination_range

_FIELDS = ("id", "source", "destinations", "gbps")


def configure(parser: ArgumentParser) -> None:
    add = subcommands(parser)
    show = add("show", "list the demands of a file as they were read", _show)
    add_topology(show)
    # With nargs="?", argparse would take F for absent as soon as a flag follows T.
    show.add_argument("file", metavar="[F]", help="the same as --demands").required = False
    add_demands(show, required=False)
    add_json(show)

    summary = "make demands whose source, destinations and bit rate are uniformly random"
    generate = add("generate", summary, _generate)
    add_topology(generate)
    generate.add_argument("--count", type=int, default=50, metavar="N", help="demands (default: 50)")
    add_random_requests(generate)
    generate.add_argument("--seed", type=int, default=0, help="default: 0")
    generate.add_argument("-o", "--output", metavar="FILE", help="a CSV file (default: standard output)")
    add_json(generate)


def _show(args: Namespace) -> int:
    if (args.file is None) == (args.demands is None):
        raise InputError("name one file of demands after the topology")
    args.demands = args.demands or args.file
    read = demand_file(args, network_from(args, timed=False))
    fields = (*_FIELDS, "protection", "priority", "exclude", "max_latency_ms")
    rows = [{name: getattr(request, name) for name in fields} for request in read.requests]
    if args.json:
        print_json({"demands": rows, "columns": read.columns, "notes": read.notes})
        return 0
    elastic = sum(request.gbps is not None for request in read.requests)
    print_text(f"{args.demands}: {counted(len(rows), 'demand')}, {elastic} with a bit rate")
    print()
    print_columns(read.columns)
    # Without a column of their own, the routing flags decide these.
    shown = [name for name in fields if name in _FIELDS or f"demands.{name}" in read.columns]
    rows = [row | {name: ", ".join(row[name] or ()) for name in ("destinations", "exclude")} for row in rows]
    print_table(shown, ([row[name] for name in shown] for row in rows))
    return 0


def _generate(args: Namespace) -> int:
    from lightgrove.model.formats import demands_csv
    from lightgrove.model.formats.files import write_file
    from lightgrove.model.generators import random_demands

    network = network_from(args, timed=False)
    requests = random_demands(network, args.count, destination_range(args, network), args.gbps, args.seed)
    for request in requests[:1]:
        request.check(network)
    if args.output not in (None, "-"):
        write_file(args.output, demands_csv(requests))
        note(f"wrote {len(requests)} demands to {args.output}")
    elif not args.json:
        sys.stdout.buffer.write(demands_csv(requests).encode())
    if args.json:
        print_json({"demands": [{name: getattr(request, name) for name in _FIELDS} for request in requests]})
    return 0
