"""The flags that write plots, tables and reports."""

import os
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING

from lightgrove.model import Network, Outcome

from .output import note

if TYPE_CHECKING:
    from lightgrove.studies.plots.charts import Chart
    from lightgrove.testbed.report import DrillReport

FORMATS = ("pdf", "svg", "png")


def _output_path(*suffixes: str) -> Callable[[str], Path]:
    """A wrong path is refused before the long run, not after it."""

    def checked(text: str) -> Path:
        path = Path(text)
        if path.suffix.lower() not in suffixes:
            raise ArgumentTypeError(f"{text!r} must end in {' or '.join(suffixes)}")
        if not path.parent.is_dir():
            raise ArgumentTypeError(f"there is no folder {str(path.parent)!r}")
        if not _writable(path):
            raise ArgumentTypeError(f"{text!r} cannot be written")
        return path

    return checked


def _writable(path: Path) -> bool:
    try:
        if path.exists():
            return not path.is_dir() and os.access(path, os.W_OK)
        # Permissions do not tell whether a file system takes new files.
        with TemporaryFile(dir=os.path.dirname(os.path.realpath(path))):
            return True
    except OSError:
        return False


def add_plot(parser: ArgumentParser, text: str = "also draw the result") -> None:
    path = _output_path(*(f".{format}" for format in FORMATS))
    parser.add_argument("--plot", type=path, metavar=f"FILE.{'|'.join(FORMATS)}", help=text)


def add_csv(parser: ArgumentParser, text: str) -> None:
    parser.add_argument("--csv", type=_output_path(".csv"), metavar="FILE.csv", help=text)


def add_report(parser: ArgumentParser) -> None:
    text = "also write a self-contained HTML report"
    parser.add_argument("--report", type=_output_path(".html", ".htm"), metavar="FILE.html", help=text)


def write_plot(path: Path, network: Network, outcome: Outcome, together: bool) -> None:
    from lightgrove.studies.plots.pictures import plan_picture, route_picture

    draw = plan_picture if together else route_picture
    write_output(path, draw(network, outcome, _format(path)))


def write_chart(path: Path, chart: "Chart") -> None:
    from lightgrove.studies.plots.chart_picture import chart_picture

    write_output(path, chart_picture(chart, _format(path)))


def write_report(path: Path, network: Network, report: "DrillReport") -> None:
    from lightgrove.studies.plots.drill_page import drill_page

    write_output(path, drill_page(network, report).encode())


def write_output(path: Path, content: bytes) -> None:
    path.write_bytes(content)
    note(f"Wrote {path}")


def _format(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")
