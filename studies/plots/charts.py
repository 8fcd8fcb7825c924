"""Draw a study's charts. No display is needed, and pyplot's global state is left alone."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..stats import Interval

# Matplotlib loads slowly, and the workers of a study draw nothing.
if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^vDPX*"


class Panel(NamedTuple):
    """One plot: for each label a line of (x, y) with error bars. Text as x makes categories."""

    title: str
    x_label: str
    y_label: str
    lines: Mapping[str, Sequence[tuple[float | str, Interval]]]
    log_y: bool = False


class Chart(NamedTuple):
    """Panels in rows of `columns`, for NAME.png."""

    name: str
    panels: Sequence[Panel]
    columns: int = 2


def png(chart: Chart) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    columns = min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    figure = Figure(figsize=(4.6 * columns, 3.3 * rows), dpi=90, layout="constrained")
    FigureCanvasAgg(figure)
    labels = list(dict.fromkeys(label for panel in chart.panels for label in panel.lines))
    for number, panel in enumerate(chart.panels, 1):
        _draw(figure.add_subplot(rows, columns, number), panel, labels)
    # One legend under the panels, where it hides no data.
    handles = {
        label: line
        for axes in figure.axes
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if handles:
        ncols = max(1, min(len(handles), 60 * columns // (8 + max(map(len, handles)))))
        figure.legend(
            handles.values(),
            handles,
            loc="outside lower center",
            ncols=ncols,
            fontsize="small",
            frameon=False,
        )
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


def _draw(axes: "Axes", panel: Panel, labels: list[str]) -> None:
    """A label keeps its colour and marker from panel to panel."""
    from matplotlib.ticker import MaxNLocator

    for label, line in panel.lines.items():
        points = [
            (x, y, y if low is None else low, y if high is None else high)
            for x, (y, low, high) in line
            if y is not None and (y > 0 or not panel.log_y)
        ]
        if not points:
            continue
        xs, ys, _, _ = zip(*points, strict=True)
        style = labels.index(label)
        axes.errorbar(
            xs,
            ys,
            [[max(0, y - low) for _, y, low, _ in points], [max(0, high - y) for _, y, _, high in points]],
            label=label,
            color=_COLOURS[style % len(_COLOURS)],
            marker=_MARKERS[style % len(_MARKERS)],
            linestyle="" if isinstance(xs[0], str) else "-",
            markersize=3.5,
            linewidth=1.1,
            elinewidth=0.6,
            capsize=1.5,
        )
        if all(isinstance(x, int) for x in xs):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.25)
    if axes.has_data():
        axes.set_yscale("log" if panel.log_y else "linear")
