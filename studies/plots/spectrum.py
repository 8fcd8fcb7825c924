"""The spectrum of each fibre, with a box for each session's slots."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import SubFigure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lightgrove.model import Book
from lightgrove.model.grid import SLOT_MHZ

from .style import COLUMN, DARK, GREY, POINTS, SMALL, WORKING, short_label, text_width

# The fills differ in luminance, since most boxes are too narrow for hatching.
_STYLES: dict[str, dict[str, Any]] = {
    "working": {"facecolor": WORKING, "edgecolor": "white"},
    "dedicated spare": {"facecolor": "#fbd999", "edgecolor": DARK},
    "shared spare": {"facecolor": "#a5a1ee", "edgecolor": DARK},
    "unavailable": {"facecolor": "white", "edgecolor": "#707a85", "hatch": "xxxxxx"},
}
_TIMES = "\N{MULTIPLICATION SIGN}"
# Sizes in points.
_LABELLED_STRIP = SMALL + 1.5
_LEAST_ROW = 3.5
_LEAST_BOX = 3  # for the two directions to stand side by side
_BORDER = 0.6
_FILLED = 0.84  # of a row; the rest parts it from the next
_AXES_ROOM = 0.8  # the inches that the slot axis and the frequency axis take


class Box(NamedTuple):
    """Adjacent slots of a fibre that have one use and the same sessions."""

    use: str
    start: int
    stop: int
    sessions: tuple[str, ...] = ()


def boxes_by_fibre(book: Book) -> list[list[Box]]:
    """Shared spare is divided wherever a session's share of it begins or ends."""
    found = [[Box("unavailable", *run) for run in _runs(mask)] for mask in book.unavailable]
    sharers: list[dict[int, tuple[str, ...]]] = [{} for _ in found]
    for (session, _), uses in book.entries.items():
        for fibre, use in uses.items():
            found[fibre] += [Box("working", *run, (session,)) for run in _runs(use.working)]
            found[fibre] += [Box("dedicated spare", *run, (session,)) for run in _runs(use.dedicated)]
            for slot in (slot for run in _runs(use.shared) for slot in range(*run)):
                sharers[fibre][slot] = (*sharers[fibre].get(slot, ()), session)
    for boxes, by_slot in zip(found, sharers, strict=True):
        for sessions, group in groupby(range(max(by_slot, default=-1) + 1), by_slot.get):
            if sessions:
                slots = list(group)
                boxes.append(Box("shared spare", slots[0], slots[-1] + 1, sessions))
    return found


def _runs(mask: int) -> Iterator[tuple[int, int]]:
    return (run.span() for run in re.finditer("1+", f"{mask:b}"[::-1]))


class SpectrumPlot:
    """A row for each link. If not all fit, those of the highest `load` are drawn.

    A link's two fibres lie one above the other, or in two plots side by side if only that leaves room for labels.
    """

    def __init__(self, book: Book, slots: int, load: Mapping[str, int]) -> None:
        self._network, self._slots, self._load = book.network, max(slots, 1), load
        self._boxes = boxes_by_fibre(book)
        widths = (box.stop - box.start for boxes in self._boxes for box in boxes if box.use == "working")
        self._narrowest = min(widths, default=1)
        self._placed: dict[Axes, list[tuple[float, Box]]] = {}  # each box with its upper edge

    def arrange(self, most_inches: float) -> float:
        """Choose the rows and their size, before `draw`. Returns the height that they need."""
        room = (most_inches - _AXES_ROOM) * POINTS
        fullest = set(sorted(self._load, key=lambda link: -self._load[link])[: int(room / _LEAST_ROW)])
        self._links = [link for link in self._network.links if link.id in fullest]
        self._rows = max(len(self._links), 1)
        self._row = min(room / self._rows, 2 * _LABELLED_STRIP / _FILLED)
        strip, box = _FILLED * self._row, self._narrowest * 0.4 * COLUMN * POINTS / self._slots
        self._apart = strip / 2 < SMALL <= strip and box >= _LEAST_BOX
        self._strip = _FILLED if self._apart else _FILLED / 2  # a fibre's share of a row
        return self._rows * self._row / POINTS + _AXES_ROOM

    def legend_handles(self) -> list[Artist]:
        """The uses that occur."""
        uses, remark = {box.use for boxes in self._boxes for box in boxes}, f" ({_TIMES}n: by n sessions)"
        return [
            Patch(label=use + remark * (use == "shared spare"), linewidth=0.4, **style)
            for use, style in _STYLES.items()
            if use in uses
        ]

    def draw(self, part: SubFigure) -> None:
        """The axes. `fill` follows once the figure is laid out."""
        plots = list(part.subplots(1, 1 + self._apart, sharey=True, squeeze=False)[0])
        captions = ["slot, a→b", "slot, b→a"] if self._apart else ["slot; a→b lies above b→a"]
        for axes, caption in zip(plots, captions, strict=True):
            self._draw_axes(axes, caption, 5 // len(plots))
        step = math.ceil((SMALL + 0.5) / self._row)
        parallel = Counter(frozenset((link.a, link.b)) for link in self._network.links)
        names = [
            f"{_abridged(link.a)}-{_abridged(link.b)}"
            + f" ({_abridged(link.id)})" * (parallel[frozenset((link.a, link.b))] > 1)
            for link in self._links[::step]
        ]
        plots[0].set_yticks([row + 0.5 for row in range(0, len(self._links), step)], names)
        left_out = len(self._links) < len(self._network.links)
        plots[0].set_ylabel(
            "link a-b" + f", the {len(self._links)} fullest of {len(self._network.links)}" * left_out
        )
        for row, link in enumerate(self._links):
            for side, tail in enumerate((link.a, link.b)):
                if fibre := self._network.fibre_from.get((link.id, tail)):
                    top = row + (1 - _FILLED) / 2 + (0 if self._apart else side * self._strip)
                    placed = self._placed.setdefault(plots[side * self._apart], [])
                    placed += [(top, box) for box in self._boxes[fibre.number]]

    def _draw_axes(self, axes: Axes, caption: str, ticks: int) -> None:
        start = self._network.grid.start_mhz
        axes.set(xlim=(0, self._slots), ylim=(self._rows, 0), xlabel=caption)
        axes.xaxis.set_major_locator(MaxNLocator(ticks + 1, steps=[1, 2, 4, 5, 10], integer=True))
        axes.hlines(range(1, self._rows), 0, self._slots, colors=GREY, linewidth=0.3, zorder=0)
        axes.tick_params(axis="y", length=1.5, pad=1.5)
        to_thz, to_slot = (
            lambda slot: (start + slot * SLOT_MHZ) / 1e6,
            lambda thz: (thz * 1e6 - start) / SLOT_MHZ,
        )
        in_thz = axes.secondary_xaxis("top", functions=(to_thz, to_slot), xlabel="THz")
        in_thz.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], prune="both", min_n_ticks=3))
        in_thz.ticklabel_format(useOffset=False)

    def fill(self) -> None:
        """The boxes, each with its session's id if that fits."""
        for number, (axes, placed) in enumerate(self._placed.items()):
            slot = axes.bbox.width / axes.figure.dpi * POINTS / self._slots
            for use, style in _STYLES.items():
                boxes = [(top, box) for top, box in placed if box.use == use]
                corners = [
                    [(start, top), (stop, top), (stop, top + self._strip), (start, top + self._strip)]
                    for top, (_, start, stop, _) in boxes
                ]
                # A border must leave most of a narrow box to its fill.
                borders = [
                    min(_BORDER, self._row / 12, min(box.stop - box.start, self._narrowest) * slot / 4)
                    for _, box in boxes
                ]
                gid = use.split()[0] + "-back" * number
                axes.add_collection(
                    PolyCollection(corners, linewidths=borders or 0, gid=gid, snap=False, **style),
                    autolim=False,
                )
            if self._strip * self._row >= SMALL:
                for top, box in placed:
                    _label_box(axes, box, top + self._strip / 2, slot)


def _abridged(name: str) -> str:
    """It keeps the end, in which names such as router-11 and router-12 differ."""
    return short_label(name if len(name) <= 8 else f"{name[:4]}…{name[-3:]}")


def _label_box(axes: Axes, box: Box, y: float, slot_points: float) -> None:
    if box.sessions:
        text = short_label(box.sessions[0]) if len(box.sessions) == 1 else f"{_TIMES}{len(box.sessions)}"
        if text_width(text) * POINTS + 1 <= (box.stop - box.start) * slot_points:
            colour = "white" if box.use == "working" else DARK
            x = (box.start + box.stop) / 2
            axes.text(
                x, y, text, fontsize=SMALL, color=colour, ha="center", va="center_baseline", in_layout=False
            )
