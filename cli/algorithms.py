"""`lightgrove algorithms`."""

from argparse import ArgumentParser, Namespace

from .common.options import add_json
from .common.output import print_json, print_table


def configure(parser: ArgumentParser) -> None:
    add_json(parser)


def run(args: Namespace) -> int:
    from lightgrove.algorithms import get_method, method_names

    rows = [
        {"name": one.name, "kinds": sorted(one.kinds), "protections": one.protections, "summary": one.summary}
        for one in map(get_method, method_names())
    ]
    if args.json:
        print_json({"algorithms": rows})
    else:
        table = (
            [value if isinstance(value, str) else " ".join(value) for value in row.values()] for row in rows
        )
        print_table(("name", "node kinds", "protection (default first)", "what it is"), table)
    return 0
