"""The flags that name a file of demands."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from lightgrove.model import Network, Request

from .request_options import protection_fields


def add_demands(parser: ArgumentParser, required: bool = True) -> None:
    text = "a table of id,source,destinations[,gbps]"
    parser.add_argument("--demands", required=required, metavar="F", help=text)


def demands_from(args: Namespace, network: Network) -> list[Request]:
    from lightgrove.model.formats import load_demands

    return [replace(request, **protection_fields(args)) for request in load_demands(args.demands, network)]
