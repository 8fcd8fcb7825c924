"""A network drawn with Matplotlib, with the symbols of the web console."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.textpath import TextPath

from lightgrove.model import Kind, Network
from lightgrove.model.layout import parallel_offsets, positions

from .style import DARK, GREY, RECEIVER, short_label

_KIND_MARKERS: dict[Kind, tuple[str | Path, str]] = {
    Kind.MC: ("D", "splitter"),
    Kind.DAC: ("o", "drop and continue"),
    Kind.DOC: ("s", "drop or continue"),
}
_CONVERTER_MARKER = Path.make_compound_path(Path.circle(), Path.circle(radius=0.6))
_REGENERATOR_MARKER = TextPath((-1, -0.6), "3R", size=1.6)
_MAX_NAMED_NODES = 80
_OFFSET_UNIT = 0.03  # of sideways offsets, in map coordinates

Point = tuple[float, float]


class NetworkMap:
    """`inches` is the width at which it is drawn, which sets the size of nodes."""

    def __init__(self, network: Network, inches: float) -> None:
        self.network, self._positions, self._bends = network, positions(network), parallel_offsets(network)
        self._node_size = min(max(inches * 11 / math.sqrt(len(network.nodes) or 1), 4), 17)
        self._names_inside = self._node_size >= 10 and all(len(name) <= 2 for name in self._positions)
        self._extent = [max((xy[axis] for xy in self._positions.values()), default=0) for axis in (0, 1)]
        self.line_scale = min(self._node_size / 14, 1)

    @property
    def aspect(self) -> float:
        """The height that it needs, as a share of its width."""
        return min(max((self._extent[1] + 0.1) / (self._extent[0] + 0.1), 0.3), 1.1)

    def polyline(self, link_id: str, tail: str = "", shift: float = 0) -> list[Point]:
        """Points along a link from `tail`, moved to the right by `shift` times the offset unit."""
        link = self.network.link(link_id)
        ends, bend = (link.a, link.b), self._bends[link_id]
        if tail == link.b:
            ends, bend = (link.b, link.a), -bend
        (x, y), (far_x, far_y) = (self._positions[end] for end in ends)
        dx, dy = far_x - x, far_y - y
        scale, steps = _OFFSET_UNIT / (math.hypot(dx, dy) or 1), 12 if bend else 2
        fractions = [step / steps for step in range(steps + 1)]
        offsets = [scale * (4 * bend * t * (1 - t) - shift) for t in fractions]
        return [
            (x + t * dx - left * dy, y + t * dy + left * dx)
            for t, left in zip(fractions, offsets, strict=True)
        ]

    def draw_links(self, axes: Axes) -> None:
        polylines = [self.polyline(link.id) for link in self.network.links]
        axes.add_collection(LineCollection(polylines, colors=GREY, linewidths=self.line_scale, zorder=1))
        for link, points in zip(self.network.links, polylines, strict=True):
            if link.directed:
                self.draw_arrow(axes, points, GREY)
        axes.set(xlim=(-0.05, self._extent[0] + 0.05), ylim=(-0.05, self._extent[1] + 0.05), aspect="equal")
        axes.set_axis_off()

    def draw_arrow(self, axes: Axes, points: Sequence[Point], colour: str) -> None:
        (x, y), (next_x, next_y) = points[len(points) // 2 :][:2]
        marker: Any = (3, 0, math.degrees(math.atan2(next_y - y, next_x - x)) - 90)
        axes.plot(
            x, y, marker=marker, markersize=3 + 5 * self.line_scale, color=colour, markeredgewidth=0, zorder=3
        )

    def draw_values(self, axes: Axes, values: Mapping[str, float], caption: str) -> None:
        """Links are darker and thicker as their value grows."""
        largest = max(values.values(), default=0) or 1
        lines = LineCollection(
            [self.polyline(link) for link in values],
            array=list(values.values()),
            cmap="viridis_r",
            clim=(0, largest),
            linewidths=[(1 + 4 * value / largest) * self.line_scale for value in values.values()],
            zorder=2,
        )
        axes.add_collection(lines)
        axes.figure.colorbar(lines, ax=axes, label=caption, shrink=0.7, pad=0.01)
        axes.set_anchor("C")

    def draw_nodes(
        self,
        axes: Axes,
        source: str = "",
        receivers: Collection[str] = (),
        regenerating: Collection[str] = (),
    ) -> None:
        for name in self.network.regenerators:
            self._draw_regenerator(axes, name, name in regenerating)
        groups: dict[tuple[Kind, bool, str], list[Point]] = {}
        for node in self.network.nodes:
            face = DARK if node.name == source else RECEIVER if node.name in receivers else "white"
            groups.setdefault((node.kind, node.converter, face), []).append(self._positions[node.name])
            if face != "white" or len(self._positions) <= _MAX_NAMED_NODES:
                self._draw_name(axes, node.name, node.name == source)
        for (kind, converter, face), points in groups.items():
            xs, ys = zip(*points, strict=True)
            size = self._node_size * (1 if kind is Kind.DAC else 0.9)
            draw = partial(
                axes.plot, xs, ys, linestyle="", marker=_KIND_MARKERS[kind][0], mec=DARK, clip_on=False
            )
            if converter:
                draw(markersize=size + 4, mfc="white", mew=0.6, zorder=4)
            draw(markersize=size, mfc=face, mew=1.8 if face == RECEIVER else 0.7, zorder=5)

    def _draw_regenerator(self, axes: Axes, name: str, in_use: bool) -> None:
        axes.annotate(
            "3R",
            self._positions[name],
            xytext=(-self._node_size / 2 - 4, self._node_size / 2 + 3),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=6,
            color="white" if in_use else DARK,
            bbox={"boxstyle": "square,pad=0.2", "fc": DARK if in_use else "white", "ec": DARK, "lw": 0.5},
            zorder=6,
        )

    def _draw_name(self, axes: Axes, name: str, on_dark: bool) -> None:
        axes.annotate(
            short_label(name),
            self._positions[name],
            xytext=(0, -0.5 if self._names_inside else -self._node_size / 2 - 7),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=min(0.55 * self._node_size, 8) if self._names_inside else 7,
            color="white" if on_dark and self._names_inside else DARK,
            # An outline turns text into curves, so only names that lie over links get one.
            path_effects=[] if self._names_inside else [withStroke(linewidth=2, foreground="white")],
            zorder=6,
        )

    def legend_handles(self) -> list[Artist]:
        """The kinds of node that the network has."""
        kinds = {node.kind for node in self.network.nodes}
        markers = [_KIND_MARKERS[kind] for kind in Kind if kind in kinds]
        markers += [(_CONVERTER_MARKER, "converter")] * any(node.converter for node in self.network.nodes)
        markers += [(_REGENERATOR_MARKER, "regenerator site")] * bool(self.network.regenerators)
        return [node_handle(text, marker) for marker, text in markers]


def node_handle(text: str, marker: str | Path = "o", face: str = "white", edge: float = 0.7) -> Artist:
    return Line2D([], [], linestyle="", marker=marker, markersize=8, mfc=face, mec=DARK, mew=edge, label=text)
