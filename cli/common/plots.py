"""The flags that write plots and reports."""

import os
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from lightgrove.model import Network, Outcome

from .output import note

if TYPE_CHECKING:
    from lightgrove.testbed.report import DrillReport


def _output_path(*suffixes: str) -> Callable[[str], Path]:
    """A wrong path is refused before the long run, not after it."""

    def checked(text: str) -> Path:
        path = Path(text)
        if path.suffix.lower() not in suffixes:
            raise ArgumentTypeError(f"{text!r} must end in {' or '.join(suffixes)}")
        if not path.parent.is_dir():
            raise ArgumentTypeError(f"there is no folder {str(path.parent)!r}")
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ArgumentTypeError(f"{text!r} cannot be written")
        return path

    return checked


def add_plot(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plot", type=_output_path(".svg", ".png"), metavar="FILE.svg|png", help="also draw the result"
    )


def add_report(parser: ArgumentParser) -> None:
    text = "also write a self-contained HTML report"
    parser.add_argument("--report", type=_output_path(".html", ".htm"), metavar="FILE.html", help=text)


def write_plot(path: Path, network: Network, outcome: Outcome, together: bool) -> None:
    from lightgrove.studies.plots.pictures import plan_picture, route_picture

    draw = plan_picture if together else route_picture
    path.write_bytes(draw(network, outcome, path.suffix.lower().removeprefix(".")))
    note(f"Wrote {path}")


def write_report(path: Path, network: Network, report: "DrillReport") -> None:
    from lightgrove.studies.plots.drill_page import drill_page

    path.write_text(drill_page(network, report), encoding="utf-8")
    note(f"Wrote {path}")
