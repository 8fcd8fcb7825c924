"""The pictures of `route --plot` and `plan --plot`, as SVG or PNG."""

import math
import re
import textwrap
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lightgrove.model import Book, Network, Outcome, Plan

from .maps import BAD, INK, RECEIVER, SHARED, SPARE, WORKING, Map, encoded, label, node_key, style

MOST_MAPS = 12
_MOST_FIBRE_NAMES = 130
_USES: dict[str, dict[str, Any]] = {
    "working": {"facecolor": WORKING},
    "dedicated spare": {"facecolor": "#fbe3b8", "edgecolor": SPARE, "hatch": "//////"},
    "shared spare": {"facecolor": "#e2e1fb", "edgecolor": SHARED, "hatch": "......"},
}


def route_picture(network: Network, outcome: Outcome, format: str) -> bytes:
    """A map for each of the first demands, with its working tree and its spare fibres, or why it is blocked."""
    demands: list[Plan | str] = [*outcome.plans, *outcome.blocked]
    shown = demands[:MOST_MAPS]
    columns = min(math.ceil(math.sqrt(len(shown) or 1)), 3)
    rows, inches = math.ceil(len(shown) / columns) or 1, 10 if columns == 1 else 6
    with style():
        chart = Map(network, inches)
        figure = Figure((inches * columns, (inches * chart.aspect + 0.5) * rows + 0.8), layout="constrained")
        for place, demand in enumerate(shown, 1):
            axes = figure.add_subplot(rows, columns, place)
            chart.draw_links(axes)
            if isinstance(demand, Plan):
                _draw_plan(axes, chart, demand)
            else:
                chart.draw_nodes(axes)
                text = label(f"{demand} is blocked: {outcome.blocked[demand]}", 20 * inches)
                axes.set_title(textwrap.fill(text, 11 * inches), color=BAD, fontsize=9)
        more = f"; the first {len(shown)} are drawn" * (len(demands) > len(shown))
        figure.suptitle(_headline(network, outcome) + more, fontweight="bold")
        keys = [
            Line2D([], [], color=WORKING, linewidth=2.6, label="working"),
            Line2D([], [], color=SPARE, linewidth=1.4, linestyle="--", label="spare"),
            node_key("source", face=INK),
            node_key("receiver", face=RECEIVER, edge=1.8),
        ]
        return _finished(figure, keys + chart.legend(), format)


def plan_picture(network: Network, outcome: Outcome, format: str) -> bytes:
    """The load of each link on a map, above the spectrum of each fibre."""
    book = Book(network)
    for plan in outcome.plans:
        book.add(plan)
    load = dict.fromkeys(network.link_number, 0)
    for fibre in network.fibres:
        load[fibre.link] = max(load[fibre.link], book.taken(fibre.number).bit_count())
    with style():
        chart = Map(network, 8)
        heights = (8 * chart.aspect, 4.5)
        figure = Figure((12, sum(heights) + 0.8), layout="constrained")
        above, below = (
            part.add_subplot() for part in figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
        )
        chart.draw_links(above)
        chart.draw_values(above, load, "slots taken on the fuller fibre")
        chart.draw_nodes(above)
        _draw_spectrum(below, book, outcome.slots_used)
        figure.suptitle(f"{_headline(network, outcome)}, {outcome.slots_used} slots used", fontweight="bold")
        keys: list[Artist] = [Patch(label=use, linewidth=0, **look) for use, look in _USES.items()]
        return _finished(figure, keys + chart.legend(), format)


def _headline(network: Network, outcome: Outcome) -> str:
    where = f" on {label(network.name, 40)}" if network.name else ""
    return f"{outcome.algorithm}{where}: {len(outcome.plans)} routed, {len(outcome.blocked)} blocked"


def _finished(figure: Figure, keys: list[Artist], format: str) -> bytes:
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, columnspacing=1.2)
    return encoded(figure, format)


def _draw_plan(axes: Axes, chart: Map, plan: Plan) -> None:
    working = {(hop.link, hop.tail) for hop in plan.working}
    fibres = {(link, tail) for link, tail, _ in plan.channels()}
    for name, own, colour, width, line in (
        ("spare", fibres - working, SPARE, 1.4, "--"),
        ("working", working, WORKING, 2.6, "-"),
    ):
        # The two fibres of a link lie side by side, each to the right of its way.
        ways = [
            chart.way(link, tail, 0.2 * chart.weight * (sum(other == link for other, _ in fibres) - 1))
            for link, tail in sorted(own)
        ]
        lines = LineCollection(
            ways, colors=colour, linewidths=width * max(chart.weight, 0.6), linestyles=line
        )
        axes.add_collection(lines).set(gid=f"{name}-{len(axes.figure.axes)}", zorder=2)
        for way in ways:
            chart.draw_arrow(axes, way, colour)
    request = plan.request
    chart.draw_nodes(axes, request.source, request.destinations)
    signal = "50 GHz" if request.gbps is None else f"{request.gbps:g} Gb/s {label(plan.modulation or '')}"
    facts = f"{signal}, protection {request.protection}, cost {plan.cost(chart.network):,.10g}"
    axes.set_title(f"{label(request.id)} from {label(request.source)}: {facts}", fontsize=9)


def _draw_spectrum(axes: Axes, book: Book, slots: int) -> None:
    fibres = book.network.fibres
    for (use, look), masks in zip(_USES.items(), (book.working, book.dedicated, book.shared), strict=True):
        boxes = [
            [(x - 0.42, run.start()), (x + 0.42, run.start()), (x + 0.42, run.end()), (x - 0.42, run.end())]
            for x in range(len(fibres))
            for run in re.finditer("1+", f"{masks[x]:b}"[::-1])
        ]
        axes.add_collection(PolyCollection(boxes, linewidths=0, gid=use.split()[0], **look))
    axes.set(xlim=(-0.6, max(len(fibres), 1) - 0.4), ylim=(0, max(slots, 1)), ylabel="slot", xlabel="fibre")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    named = fibres[:: math.ceil(len(fibres) / _MOST_FIBRE_NAMES) or 1]
    names = [f"{label(fibre.tail, 10)}→{label(fibre.head, 10)}" for fibre in named]
    axes.set_xticks([fibre.number for fibre in named], names, rotation=90, fontsize=6)
    axes.tick_params(axis="x", length=0)
    axes.spines[["top", "right"]].set_visible(False)
