"""The pictures of `route --plot` and `plan --plot`, as SVG or PNG."""

import math
import re
import textwrap
from collections import Counter
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lightgrove.model import Book, Network, Outcome, Plan
from lightgrove.model.formats.messages import counted
from lightgrove.model.grid import SLOT_MHZ
from lightgrove.model.plan import regenerated_channels

from .maps import NetworkMap, node_handle
from .style import DARK, FAILED, GREY, RECEIVER, SHARED, SPARE, WORKING, figure_bytes, plot_style, short_label

_MAX_MAPS = 12
_MAX_FIBRE_LABELS = 130
_SLOT_STYLES: dict[str, dict[str, Any]] = {
    "working": {"facecolor": WORKING},
    "dedicated spare": {"facecolor": "#fbe3b8", "edgecolor": SPARE, "hatch": "//////"},
    "shared spare": {"facecolor": "#e2e1fb", "edgecolor": SHARED, "hatch": "......"},
    "unavailable": {"facecolor": "#e6e6e6", "edgecolor": GREY, "hatch": "------"},
}


def route_picture(network: Network, outcome: Outcome, format: str) -> bytes:
    """A map for each of the first demands, with its working light-tree and its spare fibres, or why it is blocked."""
    demands: list[Plan | str] = [*outcome.plans, *outcome.blocked]
    shown = demands[:_MAX_MAPS]
    columns = min(math.ceil(math.sqrt(len(shown) or 1)), 3)
    rows, inches = math.ceil(len(shown) / columns) or 1, 10 if columns == 1 else 6
    with plot_style():
        network_map = NetworkMap(network, inches)
        height = (inches * network_map.aspect + 0.5) * rows + 0.8
        figure = Figure((inches * columns, height), layout="constrained")
        for number, demand in enumerate(shown, 1):
            axes = figure.add_subplot(rows, columns, number)
            network_map.draw_links(axes)
            if isinstance(demand, Plan):
                _draw_plan(axes, network_map, demand)
            else:
                network_map.draw_nodes(axes)
                text = short_label(f"{demand} is blocked: {outcome.blocked[demand]}", 20 * inches)
                axes.set_title(textwrap.fill(text, 11 * inches), color=FAILED, fontsize=9)
        remark = f"; the first {len(shown)} are drawn" * (len(demands) > len(shown))
        figure.suptitle(_headline(network, outcome) + remark, fontweight="bold")
        fed_twice = any(plan.request.one_plus_one for plan in outcome.plans)
        handles = [
            Line2D([], [], color=WORKING, linewidth=2.6, label="working"),
            Line2D([], [], color=SPARE, linewidth=1.4, linestyle="--", label="spare"),
            *[Line2D([], [], color=SPARE, linewidth=1.4, label="1+1 protection feed")] * fed_twice,
            node_handle("source", face=DARK),
            node_handle("receiver", face=RECEIVER, edge=1.8),
        ]
        return _with_legend(figure, handles + network_map.legend_handles(), format)


def plan_picture(network: Network, outcome: Outcome, format: str) -> bytes:
    """The load of each link on a map, above the spectrum of each fibre."""
    book = Book(network.with_slots(max(network.grid.slots, outcome.slots_used)))
    for plan in outcome.plans:
        book.add(plan)
    load = dict.fromkeys(network.link_number, 0)
    for fibre in network.fibres:
        taken = book.taken(fibre.number) & ~book.unavailable[fibre.number]
        load[fibre.link] = max(load[fibre.link], taken.bit_count())
    with plot_style():
        network_map = NetworkMap(network, 8)
        heights = (8 * network_map.aspect, 4.5)
        figure = Figure((12, sum(heights) + 0.8), layout="constrained")
        above, below = (
            part.add_subplot() for part in figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
        )
        network_map.draw_links(above)
        network_map.draw_values(above, load, "slots taken on the fuller fibre")
        network_map.draw_nodes(above)
        _draw_spectrum(below, book, outcome.slots_used)
        figure.suptitle(f"{_headline(network, outcome)}, {outcome.slots_used} slots used", fontweight="bold")
        uses = [use for use in _SLOT_STYLES if use != "unavailable" or any(book.unavailable)]
        patches = [Patch(label=use, linewidth=0, **_SLOT_STYLES[use]) for use in uses]
        return _with_legend(figure, [*patches, *network_map.legend_handles()], format)


def _headline(network: Network, outcome: Outcome) -> str:
    where = f" on {short_label(network.name, 40)}" if network.name else ""
    return f"{outcome.algorithm}{where}: {len(outcome.plans)} routed, {len(outcome.blocked)} blocked"


def _with_legend(figure: Figure, handles: list[Artist], format: str) -> bytes:
    figure.legend(
        handles=handles, loc="outside lower center", ncols=len(handles), frameon=False, columnspacing=1.2
    )
    return figure_bytes(figure, format)


def _draw_plan(axes: Axes, network_map: NetworkMap, plan: Plan) -> None:
    working = {(hop.link, hop.tail) for hop in plan.working}
    fibres = {(link, tail) for link, tail, _ in plan.channels()}
    # The two fibres of a link lie side by side, each to the right of its direction of travel.
    fibre_count, shift = Counter(link for link, _ in fibres), 0.2 * network_map.line_scale
    for name, drawn, colour, width, line in (
        ("spare", fibres - working, SPARE, 1.4, "-" if plan.request.one_plus_one else "--"),
        ("working", working, WORKING, 2.6, "-"),
    ):
        polylines = [
            network_map.polyline(link, tail, shift * (fibre_count[link] - 1)) for link, tail in sorted(drawn)
        ]
        lines = LineCollection(
            polylines, colors=colour, linewidths=width * max(network_map.line_scale, 0.6), linestyles=line
        )
        axes.add_collection(lines).set(gid=f"{name}-{len(axes.figure.axes)}", zorder=2)
        for points in polylines:
            network_map.draw_arrow(axes, points, colour)
    request = plan.request
    regenerating = {tail for _, tail, _ in regenerated_channels(plan)}
    network_map.draw_nodes(axes, request.source, request.destinations, regenerating)
    signal = f"{request.gbps:g} Gb/s" if request.gbps else "50 GHz"
    signal += f" {short_label(plan.modulation)}" if plan.modulation else ""
    facts = f"{signal}, protection {request.protection}, cost {plan.cost(network_map.network):,.10g}"
    facts += f", {counted(plan.regenerators, 'regenerator')}" * (plan.regenerators > 0)
    axes.set_title(f"{short_label(request.id)} from {short_label(request.source)}: {facts}", fontsize=9)


def _draw_spectrum(axes: Axes, book: Book, slots: int) -> None:
    fibres, start = book.network.fibres, book.network.grid.start_mhz
    working = [mask & ~other for mask, other in zip(book.working, book.unavailable, strict=True)]
    for use, masks in zip(
        _SLOT_STYLES, (working, book.dedicated, book.shared, book.unavailable), strict=True
    ):
        boxes = [
            [(x - 0.42, run.start()), (x + 0.42, run.start()), (x + 0.42, run.end()), (x - 0.42, run.end())]
            for x in range(len(fibres))
            for run in re.finditer("1+", f"{masks[x]:b}"[::-1])
        ]
        axes.add_collection(PolyCollection(boxes, linewidths=0, gid=use.split()[0], **_SLOT_STYLES[use]))
    axes.set(xlim=(-0.6, max(len(fibres), 1) - 0.4), ylim=(0, max(slots, 1)), ylabel="slot", xlabel="fibre")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    to_thz, to_slot = lambda slot: (start + slot * SLOT_MHZ) / 1e6, lambda thz: (thz * 1e6 - start) / SLOT_MHZ
    in_thz = axes.secondary_yaxis("right", functions=(to_thz, to_slot), ylabel="THz")
    in_thz.ticklabel_format(useOffset=False)
    named = fibres[:: math.ceil(len(fibres) / _MAX_FIBRE_LABELS) or 1]
    names = [f"{short_label(fibre.tail, 10)}→{short_label(fibre.head, 10)}" for fibre in named]
    axes.set_xticks([fibre.number for fibre in named], names, rotation=90, fontsize=6)
    axes.tick_params(axis="x", length=0)
    axes.spines[["top", "right"]].set_visible(False)
