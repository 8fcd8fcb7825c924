"""`lightgrove algorithms`."""

from argparse import ArgumentParser, Namespace

from lightgrove.model import InputError

from .common.notes import print_notes, stdout_to_stderr
from .common.options import add_json
from .common.output import print_json, print_table


def configure(parser: ArgumentParser) -> None:
    add_json(parser)


def run(args: Namespace) -> int:
    from lightgrove.algorithms import get_method, method_names

    methods, failed = {}, {}
    for name in method_names():
        try:
            with stdout_to_stderr():
                methods[name] = get_method(name)
        except InputError as error:
            failed[name] = str(error)
    print_notes(f"note: {text}" for text in failed.values())
    rows = [
        {"name": name, "kinds": sorted(one.kinds), "protections": one.protections, "summary": one.summary}
        for name, one in methods.items()
    ]
    if args.json:
        print_json({"algorithms": rows, "failed": failed})
    else:
        table = (
            [value if isinstance(value, str) else " ".join(value) for value in row.values()] for row in rows
        )
        print_table(("name", "node kinds", "protection (default first)", "what it is"), table)
    return 0
