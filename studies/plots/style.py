"""The colours of the web console, and how figures and their labels are written."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

DARK, GREY, WORKING, SPARE, SHARED, FAILED = "#14202c", "#c3ccd6", "#007f6d", "#d98200", "#5a55d6", "#c92a37"
RECEIVER = "#9fe8d9"


@contextmanager
def plot_style() -> Iterator[None]:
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


def figure_bytes(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if format == "svg" else {"Software": None}
    figure.savefig(buffer, format=format, dpi=130, metadata=metadata)
    return buffer.getvalue()


def short_label(name: str, limit: int = 24) -> str:
    """Shortened, and without control characters, which XML cannot hold."""
    text = "".join(letter if letter.isprintable() else "?" for letter in name)
    return text if len(text) <= limit else text[: limit - 1] + "…"
