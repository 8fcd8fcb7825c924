"""`lightgrove algorithms`."""

from argparse import ArgumentParser, Namespace

from .options import add_json
from .output import print_json, print_table


def configure(parser: ArgumentParser) -> None:
    add_json(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from lightgrove.algorithms import get_method, method_names

    rows = [
        (method.name, sorted(method.kinds), list(method.protections), method.summary)
        for method in map(get_method, method_names())
    ]
    if args.json:
        print_json(
            {
                "algorithms": [
                    dict(zip(("name", "kinds", "protections", "summary"), row, strict=True)) for row in rows
                ]
            }
        )
    else:
        table = (
            (name, " ".join(kinds), " ".join(protections), summary)
            for name, kinds, protections, summary in rows
        )
        print_table(("name", "node kinds", "protection (default first)", "what it is"), table)
    return 0
