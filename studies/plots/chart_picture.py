"""Draw a chart: lines with intervals, which differ in marker and dashes as well as in colour."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from ..stats import Interval
from .charts import Chart, Panel
from .style import (
    COLUMN,
    DARK,
    PAGE,
    POINTS,
    column_figure,
    figure_bytes,
    frame_height,
    plot_style,
    short_label,
    text_width,
    wrapped,
)

# Okabe and Ito's colours, which colour-blind readers can tell apart. The three counts have no common factor.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "os^DvP<X>"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (4, 1, 1, 1, 1, 1)))
# It hangs from the point that it marks.
_ARROW_POINTS = [(0, -0.2), (0, -1), (-0.2, -0.68), (0, -1), (0.2, -0.68)]
_ARROW = Path(_ARROW_POINTS, [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO])
_ARROW_SIZE = 22
_PANEL_HEIGHT, _LEAST_PANEL_HEIGHT = 2.4, 1.6  # inches
_AXIS_ROOM = 0.6  # the inches that the ticks and the label of an axis take
_MAX_TICKS = 7
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

Style = dict[str, Any]


def chart_picture(chart: Chart, format: str) -> bytes:
    """The chart in one journal column. A label keeps its style from panel to panel."""
    drawn = (label for panel in chart.panels for label, line in panel.lines.items() if _known(line))
    styles = {label: _line_style(number) for number, label in enumerate(dict.fromkeys(drawn))}
    with plot_style():
        handles: list[Artist] = [Line2D([], [], label=label, **style) for label, style in styles.items()]
        handles += _zero_handles(chart.panels)
        room = PAGE - frame_height(chart.caption, handles)
        most_rows = max(1, int(room / _LEAST_PANEL_HEIGHT))
        columns = min(chart.columns, math.ceil(len(chart.panels) / most_rows))
        rows = math.ceil(len(chart.panels) / columns)
        width = COLUMN / columns
        height = max(_LEAST_PANEL_HEIGHT, min(_PANEL_HEIGHT, room / rows))
        figure = column_figure(rows * height, chart.caption, handles)
        for number, panel in enumerate(chart.panels, 1):
            axes = figure.add_subplot(rows, columns, number)
            _draw_panel(axes, panel, styles)
            _label_panel(axes, panel, width - _AXIS_ROOM, height - _AXIS_ROOM / 2)
        return figure_bytes(figure, format)


def _line_style(number: int) -> Style:
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _DASHES[number % len(_DASHES)],
        # An open marker lets one that lies under it show.
        "markerfacecolor": "none" if number % 2 else _COLOURS[number % len(_COLOURS)],
        "markersize": 4.2 if number % 2 else 3.4,
        "markeredgewidth": 0.7,
        "linewidth": 1,
    }


def _known(
    line: Sequence[tuple[float | str, Interval]],
) -> list[tuple[Any, float, float | None, float | None]]:
    return [(x, y, low, high) for x, (y, low, high) in line if y is not None]


def _zero_handles(panels: Sequence[Panel]) -> list[Artist]:
    """Explains how zeros are drawn on the logarithmic axes, if there are any."""
    points = [
        point for panel in panels if panel.log_y for line in panel.lines.values() for point in _known(line)
    ]
    bounded = {bool(high) for _, y, _, high in points if y <= 0}
    keys: dict[bool, tuple[Path | str, str]] = {
        True: (Path([(x, y + 0.6) for x, y in _ARROW_POINTS], _ARROW.codes), "0, drawn at its upper bound"),
        False: ("", "a marker on the lower edge is 0"),
    }
    return [
        Line2D([], [], linestyle="", marker=marker, markersize=7, mew=0.7, mfc="none", color=DARK, label=text)
        for has_bound, (marker, text) in keys.items()
        if has_bound in bounded
    ]


def _draw_panel(axes: Axes, panel: Panel, styles: Mapping[str, Style]) -> None:
    lines = {label: points for label, line in panel.lines.items() if (points := _known(line))}
    xs = [point[0] for points in lines.values() for point in points]
    categories = _categories(panel)
    floor = (
        _use_log_axis(axes, [point[1:] for points in lines.values() for point in points])
        if panel.log_y
        else -math.inf
    )
    for number, (label, points) in enumerate(lines.items()):
        style, gid = styles[label], f"{len(axes.figure.axes)}-{number + 1}"
        if categories:
            # Side by side, within the category.
            shift = 0.6 * ((number + 0.5) / len(lines) - 0.5)
            points = [(categories.index(x) + shift, y, low, high) for x, y, low, high in points]
            style = style | {"linestyle": ""}
        # A line breaks at a zero, which has no place on a logarithmic axis.
        shown = [not panel.log_y or y > 0 for _, y, _, _ in points]
        ys = [point[1] if show else math.nan for point, show in zip(points, shown, strict=True)]
        axes.plot([point[0] for point in points], ys, gid=f"line-{gid}", zorder=3, **style)
        _draw_intervals(
            axes, [point for point, show in zip(points, shown, strict=True) if show], floor, style
        )
        if zeros := [(x, high) for (x, _, _, high), show in zip(points, shown, strict=True) if not show]:
            # Equal counts give equal bounds, which would hide each other.
            aside = 0 if categories else min(5.5, 22 / len(lines)) * (number - (len(lines) - 1) / 2)
            _draw_zeros(axes, zeros, floor, aside, style, f"zeros-{gid}")
    if categories:
        axes.set_xlim(-0.5, len(categories) - 0.5)
    else:
        axes.xaxis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=all(isinstance(x, int) for x in xs))
        )
        axes.margins(x=0.07)
    axes.grid(color="#e2e2e2", linewidth=0.4)


def _categories(panel: Panel) -> list[str]:
    return list(dict.fromkeys(x for line in panel.lines.values() for x, _ in line if isinstance(x, str)))


def _use_log_axis(axes: Axes, points: Sequence[tuple[float, float | None, float | None]]) -> float:
    """Span whole decades, with room for the arrows under upper bounds. Returns the lower edge."""
    # A lower bound close to 0 would squeeze everything else, so it may run off the axis.
    lows = [low if low and low > y / 100 else y / 1.3 for y, low, _ in points if y > 0]
    lows += [high / 2 for y, _, high in points if y <= 0 and high]
    highs = [top for y, _, high in points if (top := max(y, high or 0)) > 0]
    least = math.floor(math.log10(min(lows, default=1e-3)))
    most = max(math.ceil(math.log10(max(highs, default=1))), least + 1)
    exponents = range(most, least - 1, -math.ceil((most - least + 1) / _MAX_TICKS))
    plain = least >= -3 and most <= 4
    axes.set_yscale("log")
    axes.set_ylim(10.0**least, 10.0**most * 1.15)
    axes.set_yticks(
        [10.0**power for power in exponents],
        [f"{10.0**power:g}" if plain else "10" + str(power).translate(_SUPERSCRIPTS) for power in exponents],
    )
    axes.yaxis.set_minor_locator(
        FixedLocator([k * 10.0**power for power in range(least, most) for k in range(1, 10)])
    )
    axes.yaxis.set_minor_formatter(NullFormatter())
    return 10.0**least


def _draw_intervals(
    axes: Axes, points: Sequence[tuple[Any, float, float | None, float | None]], floor: float, style: Style
) -> None:
    """A bar that reaches below the axis ends at its edge, without a cap."""
    bars = [(x, low, high) for x, _, low, high in points if low is not None and high is not None]
    if bars:
        xs, lows, highs = zip(*bars, strict=True)
        axes.vlines(
            xs,
            [max(low, floor) for low in lows],
            highs,
            colors=style["color"],
            linewidth=0.6,
            linestyles=style["linestyle"] or "-",
        )
        caps = [(x, end) for x, *ends in bars for end in ends if end >= floor]
        axes.plot(*zip(*caps, strict=True), "_", color=style["color"], markersize=3.5, mew=0.6)


def _draw_zeros(
    axes: Axes,
    zeros: Sequence[tuple[float, float | None]],
    floor: float,
    aside: float,
    style: Style,
    gid: str,
) -> None:
    """The line's marker with an arrow down, at the upper bound or else on the lower edge, moved `aside` in points."""
    xs, ys = [x for x, _ in zeros], [high or floor for _, high in zeros]
    moved = axes.transData + ScaledTranslation(aside / POINTS, 0, axes.figure.dpi_scale_trans)
    style = style | {"linestyle": "", "transform": moved, "clip_on": False, "in_layout": False, "zorder": 3}
    axes.plot(xs, ys, gid=gid, **style)
    axes.update_datalim(list(zip(xs, ys, strict=True)))  # which moved markers do not do by themselves
    bounded = [(x, high) for x, high in zeros if high]
    arrows: Style = style | {"marker": _ARROW, "markersize": _ARROW_SIZE, "markerfacecolor": "none"}
    axes.plot([x for x, _ in bounded], [high for _, high in bounded], **arrows)


def _label_panel(axes: Axes, panel: Panel, width: float, height: float) -> None:
    axes.set_title(wrapped(panel.title, width, 8))
    axes.set(xlabel=wrapped(panel.x_label, width, 8), ylabel=wrapped(panel.y_label, height, 8))
    if categories := _categories(panel):
        each = width / len(categories) - 0.05
        if all(text_width(word) <= each for name in categories for word in name.split()):
            axes.set_xticks(range(len(categories)), [wrapped(name, each) for name in categories])
        else:
            names = [short_label(name) for name in categories]
            axes.set_xticks(range(len(names)), names, rotation=40, ha="right", rotation_mode="anchor")
