"""The pictures of `route --plot` and `plan --plot`."""

import math
from collections import Counter
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from lightgrove.model import Book, Network, Outcome, Plan
from lightgrove.model.formats.messages import counted
from lightgrove.model.plan import regenerated_channels

from .maps import NetworkMap, node_handle
from .spectrum import SpectrumPlot
from .style import (
    COLUMN,
    DARK,
    FAILED,
    LINE,
    PAGE,
    POINTS,
    RECEIVER,
    SHARED,
    SMALL,
    SPARE,
    WORKING,
    column_figure,
    figure_bytes,
    frame_height,
    plot_style,
    short_label,
    wrapped,
)

_MAX_MAPS = 12
_PADDING = 0.1  # inches, around a map
_TITLE_PAD = 6  # points, since nodes stand out from a small map
_COLOUR_BAR = 0.65  # inches
_LOAD_MAP_HEIGHT = 2  # inches, at most
_FIBRE_STYLES: dict[str, dict[str, Any]] = {
    "working": {"color": WORKING, "linewidth": 2.6, "linestyle": "-"},
    "dedicated spare": {"color": SPARE, "linewidth": 1.4, "linestyle": (0, (3.5, 1.6))},
    "shared spare": {"color": SHARED, "linewidth": 1.4, "linestyle": (0, (1, 1.2))},
    "1+1 protection feed": {"color": SPARE, "linewidth": 1.4, "linestyle": "-"},
}


def route_picture(network: Network, outcome: Outcome, format: str) -> bytes:
    """A map for each of the first demands, with its working light-tree and its spare fibres, or why it is blocked."""
    demands: list[Plan | str] = [*outcome.plans, *outcome.blocked]
    shown = demands[:_MAX_MAPS]
    titles = [
        _title(network, one) if isinstance(one, Plan) else f"{short_label(one)} is blocked" for one in shown
    ]
    heading = _headline(network, outcome) + f"; the first {len(shown)} are drawn" * (
        len(demands) > len(shown)
    )
    uses = {"working", *(_spare_use(plan) for plan in outcome.plans[:_MAX_MAPS] if plan.request.protected)}
    with plot_style():
        network_map = NetworkMap(network, COLUMN)
        handles = [
            *(Line2D([], [], label=use, **style) for use, style in _FIBRE_STYLES.items() if use in uses),
            node_handle("source", face=DARK),
            node_handle("receiver", face=RECEIVER, edge=1.5),
            *network_map.legend_handles(),
        ]
        room = PAGE - frame_height(heading, handles)
        inches, columns, height = max(
            _arrange(titles, network_map.aspect, room, count) for count in (1, 2, 3)
        )
        network_map.resize(inches)
        figure, width = column_figure(height, heading, handles), COLUMN / columns - _PADDING
        for number, (demand, title) in enumerate(zip(shown, titles, strict=True), 1):
            axes = figure.add_subplot(math.ceil(len(shown) / columns), columns, number)
            network_map.draw_links(axes)
            if isinstance(demand, Plan):
                _draw_plan(axes, network_map, demand)
            else:
                lines = max(1, int(inches * network_map.aspect / LINE))
                _draw_refusal(axes, wrapped(str(outcome.blocked[demand]), width, most_lines=lines))
            axes.set_title(
                wrapped(title, width),
                fontsize=SMALL,
                pad=_TITLE_PAD,
                color=DARK if isinstance(demand, Plan) else FAILED,
            )
        return figure_bytes(figure, format)


def _arrange(titles: list[str], aspect: float, room: float, columns: int) -> tuple[float, int, float]:
    """The width of each map, the columns and the height of them all, within `room` inches of height."""
    rows, width = math.ceil(len(titles) / columns) or 1, COLUMN / columns - _PADDING
    title = LINE * max((len(wrapped(text, width).splitlines()) for text in titles), default=0)
    title += _PADDING + _TITLE_PAD / POINTS
    inches = min(width, (room / rows - title) / aspect)
    return inches, columns, rows * (inches * aspect + title)


def plan_picture(network: Network, outcome: Outcome, format: str) -> bytes:
    """The load of each link on a map, above the spectrum of each fibre."""
    book = Book(network.with_slots(max(network.grid.slots, outcome.slots_used)))
    for plan in outcome.plans:
        book.add(plan)
    load = dict.fromkeys(network.link_number, 0)
    for fibre in network.fibres:
        taken = book.taken(fibre.number) & ~book.unavailable[fibre.number]
        load[fibre.link] = max(load[fibre.link], taken.bit_count())
    heading = f"{_headline(network, outcome)}, {outcome.slots_used} slots used"
    with plot_style():
        network_map = NetworkMap(network, COLUMN)
        inches = min(COLUMN - _COLOUR_BAR, _LOAD_MAP_HEIGHT / network_map.aspect)
        network_map.resize(inches)
        above = max(inches * network_map.aspect, _LOAD_MAP_HEIGHT * 0.75) + _PADDING
        spectrum = SpectrumPlot(book, outcome.slots_used, load)
        handles = [*spectrum.legend_handles(), *network_map.legend_handles()]
        below = spectrum.arrange(PAGE - frame_height(heading, handles) - above)
        figure = column_figure(above + below, heading, handles)
        upper, lower = figure.subfigures(2, height_ratios=(above, below), squeeze=False)[:, 0]
        axes = upper.add_subplot()
        network_map.draw_links(axes)
        network_map.draw_values(axes, load, "slots on the fuller fibre")
        network_map.draw_nodes(axes)
        spectrum.draw(lower)
        figure.draw_without_rendering()
        spectrum.fill()
        return figure_bytes(figure, format)


def _headline(network: Network, outcome: Outcome) -> str:
    where = f" on {short_label(network.name, 40)}" if network.name else ""
    return f"{outcome.algorithm}{where}: {len(outcome.plans)} routed, {len(outcome.blocked)} blocked"


def _spare_use(plan: Plan) -> str:
    if plan.request.one_plus_one:
        return "1+1 protection feed"
    return "shared spare" if plan.request.shares else "dedicated spare"


def _draw_plan(axes: Axes, network_map: NetworkMap, plan: Plan) -> None:
    working = {(hop.link, hop.tail) for hop in plan.working}
    fibres = {(link, tail) for link, tail, _ in plan.channels()}
    # The two fibres of a link lie side by side, each to the right of its direction of travel.
    fibre_count, scale = Counter(link for link, _ in fibres), max(network_map.line_scale, 0.55)
    shift = network_map.shift_of(1.5 * scale)
    for name, drawn, style in (
        ("spare", fibres - working, _FIBRE_STYLES[_spare_use(plan)]),
        ("working", working, _FIBRE_STYLES["working"]),
    ):
        polylines = [
            network_map.polyline(link, tail, shift * (fibre_count[link] - 1)) for link, tail in sorted(drawn)
        ]
        lines = LineCollection(
            polylines,
            colors=style["color"],
            linewidths=style["linewidth"] * scale,
            linestyles=[style["linestyle"]],
        )
        axes.add_collection(lines).set(gid=f"{name}-{len(axes.figure.axes)}", zorder=2)
        for points in polylines:
            network_map.draw_arrow(axes, points, style["color"])
    regenerating = {tail for _, tail, _ in regenerated_channels(plan)}
    network_map.draw_nodes(axes, plan.request.source, plan.request.destinations, regenerating)


def _draw_refusal(axes: Axes, text: str) -> None:
    background = {"fc": "white", "lw": 0, "alpha": 0.8, "pad": 1}
    place: dict[str, Any] = {"ha": "center", "va": "center", "transform": axes.transAxes, "in_layout": False}
    axes.text(0.5, 0.5, text, fontsize=SMALL, color=FAILED, bbox=background, zorder=6, **place)


def _title(network: Network, plan: Plan) -> str:
    request = plan.request
    signal = f"{request.gbps:g} Gb/s" if request.gbps else "50 GHz"
    signal += f" {short_label(plan.modulation)}" if plan.modulation else ""
    facts = f"{signal}, protection {request.protection}, cost {plan.cost(network):,.10g}"
    facts += f", {counted(plan.regenerators, 'regenerator')}" * (plan.regenerators > 0)
    return f"{short_label(request.id)} from {short_label(request.source)}: {facts}"
