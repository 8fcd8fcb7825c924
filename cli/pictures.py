"""The flags that write pictures and reports."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lightgrove.model import Network

if TYPE_CHECKING:
    from lightgrove.studies.drill import Report


def add_report(parser: ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE.html", help="also write one self-contained page")


def write_report(args: Namespace, network: Network, report: "Report") -> None:
    raise NotImplementedError
