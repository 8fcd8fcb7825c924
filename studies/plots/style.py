"""What all figures share: the colours of the web console, the size of a journal's column, text and files."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

DARK, GREY, WORKING, SPARE, SHARED, FAILED = "#14202c", "#c3ccd6", "#007f6d", "#d98200", "#5a55d6", "#c92a37"
RECEIVER = "#9fe8d9"

# Figures are drawn at the size at which they are printed, so no text shrinks. Sizes are in inches.
COLUMN, PAGE = 3.5, 9.3
POINTS = 72  # in an inch
SMALL = 7  # points; no text is smaller
LINE = 1.25 * SMALL / POINTS  # the height of a line of small text
_TEXT_WIDTH = COLUMN - 0.15
_LEGEND_KEY = 4.2 * SMALL / POINTS  # the width of an entry's symbol and spaces
_DPI = 600
_SETTINGS: Any = {
    "text.parse_math": False,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "axes.labelpad": 2,
    "axes.linewidth": 0.6,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "legend.fontsize": SMALL,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1,
    "legend.labelspacing": 0.35,
    "legend.borderpad": 0,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "lightgrove",
}
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
    "png": {"Software": None},
}


@contextmanager
def plot_style() -> Iterator[None]:
    """Names are text, never TeX, and the same result gives the same file, whatever the user's matplotlibrc."""
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def column_figure(height: float, heading: str, handles: Sequence[Artist]) -> Figure:
    """A figure one column wide, with `height` inches for plots between its heading and its legend."""
    figure = Figure((COLUMN, height + frame_height(heading, handles)), layout="constrained")
    if heading:
        figure.suptitle(wrapped(heading, _TEXT_WIDTH), fontsize=SMALL)
    if handles:
        labels, columns = _legend_layout(handles)
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
    return figure


def frame_height(heading: str, handles: Sequence[Artist]) -> float:
    """The inches that `column_figure` adds for the heading and the legend."""
    labels, columns = _legend_layout(handles)
    legend_lines = -(-sum(len(label.splitlines()) for label in labels) // columns)
    return LINE * (len(wrapped(heading, _TEXT_WIDTH).splitlines()) + 1.1 * legend_lines) + 0.15


def _legend_layout(handles: Sequence[Artist]) -> tuple[list[str], int]:
    """The labels, and the most columns that they fit in. Matplotlib fills the first columns first."""
    labels = [wrapped(str(handle.get_label()), _TEXT_WIDTH - _LEGEND_KEY) for handle in handles]
    widths = [_LEGEND_KEY + max(map(text_width, label.split("\n"))) for label in labels]
    for columns in range(min(len(labels), 5), 1, -1):
        rows, longer = divmod(len(labels), columns)
        starts = [rows * number + min(number, longer) for number in range(columns + 1)]
        if sum(max(widths[start:stop]) for start, stop in pairwise(starts)) <= _TEXT_WIDTH:
            return labels, columns
    return labels, 1


def figure_bytes(figure: Figure, format: str) -> bytes:
    """The file, as `pdf`, `svg` or `png`."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=_DPI, metadata=_METADATA[format])
    return buffer.getvalue()


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = SMALL) -> float:
    """In inches, for one line."""
    width, _, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=size), False)
    return float(width) / POINTS


def wrapped(text: str, inches: float, size: float = SMALL, most_lines: int = 12) -> str:
    """Printable text in lines of at most this width. An ellipsis stands for what does not fit."""
    lines: list[str] = []
    for word in short_label(text, 100 * most_lines).split():
        if lines and text_width(f"{lines[-1]} {word}", size) <= inches:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    lines[most_lines - 1 :] = [" ".join(lines[most_lines - 1 :])] * (len(lines) >= most_lines)
    for number, line in enumerate(lines):
        while len(line) > 1 and text_width(line, size) > inches:
            line = short_label(line, len(line) * 9 // 10)
        lines[number] = line
    return "\n".join(lines)


def short_label(name: str, limit: int = 24) -> str:
    """Shortened, and without control characters, which XML cannot hold."""
    text = "".join(letter if letter.isprintable() else "?" for letter in name)
    return text if len(text) <= limit else text[: limit - 1] + "…"
