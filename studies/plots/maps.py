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
from matplotlib.textpath import TextPath
from scipy.spatial import KDTree

from lightgrove.model import Kind, Network
from lightgrove.model.layout import parallel_offsets, positions

from .name_places import Point, name_offsets
from .style import DARK, GREY, POINTS, RECEIVER, SMALL, short_label

_KIND_MARKERS: dict[Kind, tuple[str | Path, str]] = {
    Kind.MC: ("D", "splitter"),
    Kind.DAC: ("o", "drop and continue"),
    Kind.DOC: ("s", "drop or continue"),
}
_CONVERTER_MARKER = Path.make_compound_path(Path.circle(), Path.circle(radius=0.6))
_REGENERATOR_MARKER = TextPath((-1, -0.6), "3R", size=1.6)
_MAX_NAMED_NODES, _NAME_LETTERS = 80, 16
_LEAST_NAMED_SIZE = 4.5  # points; where nodes are smaller, only sources and receivers are named
_NAMED_NODE_SIZE = 10.5  # points; it holds two small letters
_MARGIN = 0.05  # around the nodes, in map coordinates
_OFFSET_UNIT = 0.03  # of sideways offsets, in map coordinates


class NetworkMap:
    """`inches` is the width at which it is drawn, which sets the size of nodes."""

    def __init__(self, network: Network, inches: float) -> None:
        self.network, self._positions, self._bends = network, positions(network), parallel_offsets(network)
        self._extent = [max((xy[axis] for xy in self._positions.values()), default=0) for axis in (0, 1)]
        self.resize(inches)

    def resize(self, inches: float) -> None:
        """Draw it at another width."""
        width, height = (extent + 2 * _MARGIN for extent in self._extent)
        self._scale = POINTS * inches * min(1 / width, self.aspect / height)  # points a map unit
        size = min(max(inches * 11 / math.sqrt(len(self._positions) or 1), 3), 17)
        points = list(self._positions.values())
        closest = KDTree(points).query(points, 2)[0][:, 1].min() if points else math.inf
        roomy = size >= _NAMED_NODE_SIZE or closest * self._scale >= 1.3 * _NAMED_NODE_SIZE
        self._names_inside = roomy and all(len(name) <= 2 for name in self._positions)
        self._node_size = max(size, _NAMED_NODE_SIZE) if self._names_inside else size
        self._badge_offset = (-self._node_size / 2 - 4, self._node_size / 2 + 3)
        self.line_scale = min(size / 14, 1)

    @property
    def aspect(self) -> float:
        """The height that it needs, as a share of its width."""
        return min(max((self._extent[1] + 2 * _MARGIN) / (self._extent[0] + 2 * _MARGIN), 0.3), 1.1)

    def shift_of(self, points: float) -> float:
        """The `shift` of a polyline that moves it by so many points."""
        return points / self._scale / _OFFSET_UNIT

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
        axes.add_collection(
            LineCollection(polylines, colors=GREY, linewidths=max(self.line_scale, 0.4), zorder=1)
        )
        for link, points in zip(self.network.links, polylines, strict=True):
            if link.directed:
                self.draw_arrow(axes, points, GREY)
        x_limits, y_limits = ((-_MARGIN, extent + _MARGIN) for extent in self._extent)
        axes.set(xlim=x_limits, ylim=y_limits, aspect="equal")
        axes.set_axis_off()

    def draw_arrow(self, axes: Axes, points: Sequence[Point], colour: str) -> None:
        (x, y), (next_x, next_y) = points[len(points) // 2 :][:2]
        marker: Any = (3, 0, math.degrees(math.atan2(next_y - y, next_x - x)) - 90)
        axes.plot(
            x,
            y,
            marker=marker,
            markersize=2.5 + 5.5 * self.line_scale,
            color=colour,
            markeredgewidth=0,
            zorder=3,
        )

    def draw_values(self, axes: Axes, values: Mapping[str, float], caption: str) -> None:
        """Links are darker and thicker as their value grows."""
        largest = max(values.values(), default=0) or 1
        lines = LineCollection(
            [self.polyline(link) for link in values],
            array=list(values.values()),
            cmap="viridis_r",
            clim=(0, largest),
            linewidths=[(1 + 4 * value / largest) * max(self.line_scale, 0.4) for value in values.values()],
            zorder=2,
        )
        axes.add_collection(lines)
        bar = axes.figure.colorbar(lines, ax=axes, shrink=0.8, pad=0.02)
        bar.set_label(caption, fontsize=SMALL)
        if bar.solids:
            bar.solids.set(rasterized=False, edgecolor="face")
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
        self._draw_names(axes, source, receivers)
        edge = min(max(self._node_size / 12, 0.55), 1)
        for (kind, converter, face), points in groups.items():
            xs, ys = zip(*points, strict=True)
            size = self._node_size * (1 if kind is Kind.DAC else 0.9) + 1.5 * (face != "white")
            draw = partial(
                axes.plot, xs, ys, linestyle="", marker=_KIND_MARKERS[kind][0], mec=DARK, clip_on=False
            )
            if converter:
                draw(markersize=size + min(4, size / 2), mfc="white", mew=0.6 * edge, zorder=4)
            draw(markersize=size, mfc=face, mew=(1.8 if face == RECEIVER else 0.7) * edge, zorder=5)

    def _draw_regenerator(self, axes: Axes, name: str, in_use: bool) -> None:
        axes.annotate(
            "3R",
            self._positions[name],
            xytext=self._badge_offset,
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=SMALL,
            color="white" if in_use else DARK,
            bbox={"boxstyle": "square,pad=0.1", "fc": DARK if in_use else "white", "ec": DARK, "lw": 0.5},
            zorder=6,
        )

    def _draw_names(self, axes: Axes, source: str, receivers: Collection[str]) -> None:
        ends = [name for name in (source, *receivers) if name]
        # The names of other nodes would bury a small or a crowded map.
        spacious = len(self._positions) <= _MAX_NAMED_NODES and self._node_size >= _LEAST_NAMED_SIZE
        names = {
            name: short_label(name, _NAME_LETTERS) for name in (*ends, *(self._positions if spacious else ()))
        }
        if inside := self._names_inside:
            offsets = dict.fromkeys(names, (0.0, -0.5))
        else:
            centres = {name: (x * self._scale, y * self._scale) for name, (x, y) in self._positions.items()}
            links = [(centres[link.a], centres[link.b]) for link in self.network.links]
            dx, dy = self._badge_offset
            badges = [(centres[name][0] + dx, centres[name][1] + dy) for name in self.network.regenerators]
            offsets = name_offsets(
                names, centres, links, badges, 0.65 * self._node_size, _MARGIN * self._scale + 3
            )
        for name, offset in offsets.items():
            axes.annotate(
                names[name],
                self._positions[name],
                xytext=offset,
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=min(max(0.55 * self._node_size, SMALL), 8) if inside else SMALL,
                color="white" if name == source and inside else DARK,
                bbox=None if inside else {"boxstyle": "square,pad=0", "fc": "white", "lw": 0, "alpha": 0.75},
                zorder=6,
                in_layout=False,
            )

    def legend_handles(self) -> list[Artist]:
        """The kinds of node that the network has."""
        kinds = {node.kind for node in self.network.nodes}
        markers = [_KIND_MARKERS[kind] for kind in Kind if kind in kinds]
        markers += [(_CONVERTER_MARKER, "converter")] * any(node.converter for node in self.network.nodes)
        markers += [(_REGENERATOR_MARKER, "regenerator site")] * bool(self.network.regenerators)
        return [node_handle(text, marker) for marker, text in markers]


def node_handle(text: str, marker: str | Path = "o", face: str = "white", edge: float = 0.7) -> Artist:
    return Line2D([], [], linestyle="", marker=marker, markersize=6, mfc=face, mec=DARK, mew=edge, label=text)
