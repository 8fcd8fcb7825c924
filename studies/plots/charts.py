"""Charts as data, which `chart_picture` draws."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..stats import Interval


class Panel(NamedTuple):
    """One plot: for each label a line of (x, y) with error bars. Text as x makes categories."""

    title: str
    x_label: str
    y_label: str
    lines: Mapping[str, Sequence[tuple[float | str, Interval]]]
    log_y: bool = False


class Chart(NamedTuple):
    """Panels for the file NAME, one below another. Where a page is too short, up to `columns` share a row."""

    name: str
    panels: Sequence[Panel]
    columns: int = 2
    caption: str = ""
