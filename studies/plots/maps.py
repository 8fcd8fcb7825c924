"""A network drawn with Matplotlib, with the symbols of the web console."""

import io
import math
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from lightgrove.model import Kind, Network
from lightgrove.model.layout import bends, positions

INK, FAINT, WORKING, SPARE, SHARED, BAD = "#14202c", "#c3ccd6", "#007f6d", "#d98200", "#5a55d6", "#c92a37"
RECEIVER = "#9fe8d9"
_KINDS = {
    Kind.MC: ("D", "splitter"),
    Kind.DAC: ("o", "drop and continue"),
    Kind.DOC: ("s", "drop or continue"),
}
_RINGS = Path.make_compound_path(Path.circle(), Path.circle(radius=0.6))
_MOST_NAMES = 80
_LONGEST_NAME = 24
_LANE = 0.03

Point = tuple[float, float]


@contextmanager
def style() -> Iterator[None]:
    """Names are text, never TeX, and the same result gives the same file."""
    settings: Any = {
        "text.parse_math": False,
        "font.size": 9,
        "svg.fonttype": "none",
        "svg.hashsalt": "lightgrove",
    }
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def encoded(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if format == "svg" else {"Software": None}
    figure.savefig(buffer, format=format, dpi=130, metadata=metadata)
    return buffer.getvalue()


def label(name: str, most: int = _LONGEST_NAME) -> str:
    """XML cannot hold control characters."""
    text = "".join(letter if letter.isprintable() else "?" for letter in name)
    return text if len(text) <= most else text[: most - 1] + "…"


class Map:
    """`inches` is the width at which it is drawn, which sets the size of nodes."""

    def __init__(self, network: Network, inches: float) -> None:
        self.network, self._places, self._bends = network, positions(network), bends(network)
        self._size = min(max(inches * 11 / math.sqrt(len(network.nodes) or 1), 4), 17)
        self._inner = self._size >= 10 and all(len(name) <= 2 for name in self._places)
        self._extent = [max((place[axis] for place in self._places.values()), default=0) for axis in (0, 1)]
        self.weight = min(self._size / 14, 1)

    @property
    def aspect(self) -> float:
        """The height that it needs, as a share of its width."""
        return min(max((self._extent[1] + 0.1) / (self._extent[0] + 0.1), 0.3), 1.1)

    def way(self, link: str, tail: str = "", shift: float = 0) -> list[Point]:
        """Points along a link from `tail`, moved to the right by `shift` lanes."""
        found = self.network.link(link)
        ends, bend = (found.a, found.b), self._bends[link]
        if tail == found.b:
            ends, bend = (found.b, found.a), -bend
        (x, y), (far_x, far_y) = (self._places[end] for end in ends)
        dx, dy = far_x - x, far_y - y
        scale, steps = _LANE / (math.hypot(dx, dy) or 1), 12 if bend else 2
        shares = [step / steps for step in range(steps + 1)]
        lefts = [scale * (4 * bend * share * (1 - share) - shift) for share in shares]
        return [
            (x + t * dx - left * dy, y + t * dy + left * dx) for t, left in zip(shares, lefts, strict=True)
        ]

    def draw_links(self, axes: Axes) -> None:
        ways = [self.way(link.id) for link in self.network.links]
        axes.add_collection(LineCollection(ways, colors=FAINT, linewidths=self.weight, zorder=1))
        for link, way in zip(self.network.links, ways, strict=True):
            if link.directed:
                self.draw_arrow(axes, way, FAINT)
        axes.set(xlim=(-0.05, self._extent[0] + 0.05), ylim=(-0.05, self._extent[1] + 0.05), aspect="equal")
        axes.set_axis_off()

    def draw_arrow(self, axes: Axes, way: Sequence[Point], colour: str) -> None:
        (x, y), (next_x, next_y) = way[len(way) // 2 :][:2]
        marker: Any = (3, 0, math.degrees(math.atan2(next_y - y, next_x - x)) - 90)
        axes.plot(
            x, y, marker=marker, markersize=3 + 5 * self.weight, color=colour, markeredgewidth=0, zorder=3
        )

    def draw_values(self, axes: Axes, values: Mapping[str, float], meaning: str) -> None:
        """Links are darker and thicker as their value grows."""
        most = max(values.values(), default=0) or 1
        lines = LineCollection(
            [self.way(link) for link in values],
            array=list(values.values()),
            cmap="viridis_r",
            clim=(0, most),
            linewidths=[(1 + 4 * value / most) * self.weight for value in values.values()],
            zorder=2,
        )
        axes.add_collection(lines)
        axes.figure.colorbar(lines, ax=axes, label=meaning, shrink=0.7, pad=0.01)
        axes.set_anchor("C")

    def draw_nodes(self, axes: Axes, source: str = "", receivers: Collection[str] = ()) -> None:
        groups: dict[tuple[Kind, bool, str], list[Point]] = {}
        for node in self.network.nodes:
            face = INK if node.name == source else RECEIVER if node.name in receivers else "white"
            groups.setdefault((node.kind, node.converter, face), []).append(self._places[node.name])
            if face != "white" or len(self._places) <= _MOST_NAMES:
                self._draw_name(axes, node.name, node.name == source)
        for (kind, converter, face), places in groups.items():
            xs, ys = zip(*places, strict=True)
            size = self._size * (1 if kind is Kind.DAC else 0.9)
            common: dict[str, Any] = {
                "linestyle": "",
                "marker": _KINDS[kind][0],
                "mec": INK,
                "clip_on": False,
            }
            if converter:
                axes.plot(xs, ys, markersize=size + 4, mfc="white", mew=0.6, zorder=4, **common)
            axes.plot(
                xs, ys, markersize=size, mfc=face, mew=1.8 if face == RECEIVER else 0.7, zorder=5, **common
            )

    def _draw_name(self, axes: Axes, name: str, on_dark: bool) -> None:
        axes.annotate(
            label(name),
            self._places[name],
            xytext=(0, -0.5 if self._inner else -self._size / 2 - 7),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=min(0.55 * self._size, 8) if self._inner else 7,
            color="white" if on_dark and self._inner else INK,
            # An outline turns text into curves, so only names that lie over links get one.
            path_effects=[] if self._inner else [withStroke(linewidth=2, foreground="white")],
            zorder=6,
        )

    def legend(self) -> list[Artist]:
        """The kinds of node that the network has."""
        kinds = {node.kind for node in self.network.nodes}
        keys = [node_key(text, marker) for kind, (marker, text) in _KINDS.items() if kind in kinds]
        return keys + [node_key("converter", _RINGS)] * any(node.converter for node in self.network.nodes)


def node_key(text: str, marker: str | Path = "o", face: str = "white", edge: float = 0.7) -> Artist:
    return Line2D([], [], linestyle="", marker=marker, markersize=8, mfc=face, mec=INK, mew=edge, label=text)
