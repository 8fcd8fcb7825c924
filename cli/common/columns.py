"""The flag --columns, and showing which columns were read."""

import re
from argparse import Namespace
from collections.abc import Mapping

from lightgrove.model import InputError

from .output import print_table

# A header may hold commas too, so only one before the next FIELD= separates.
_SEPARATOR = re.compile(r",(?=\s*[\w.]+\s*=)")


def chosen_columns(args: Namespace, of_demands: bool) -> dict[str, list[str]]:
    """The headers that --columns chooses for the demands, or else for the topology, by field."""
    from lightgrove.model.formats.headers import qualified
    from lightgrove.model.formats.schemas import DEMANDS, LINKS, NODES

    chosen: dict[str, list[str]] = {}
    for text in args.columns or ():
        for choice in _SEPARATOR.split(text):
            field, equals, header = choice.partition("=")
            if not equals:
                raise InputError(f"--columns takes FIELD=HEADER, as in km=Length, not {choice!r}")
            chosen.setdefault(field.strip().lower(), []).append(header.strip())
    has_demands = getattr(args, "demands", None) is not None
    choices = qualified(chosen, [DEMANDS, LINKS, NODES] if has_demands else [LINKS, NODES, DEMANDS])
    for key in choices:
        if key.startswith("demands.") and not has_demands:
            raise InputError(f"--columns: {key} needs a file of demands; the ends of a link are a and b")
    return {
        key: list(headers) for key, headers in choices.items() if key.startswith("demands.") == of_demands
    }


def print_columns(columns: Mapping[str, tuple[str, ...]]) -> None:
    if columns:
        print_table(("field", "read from"), ((key, ", ".join(headers)) for key, headers in columns.items()))
        print()
