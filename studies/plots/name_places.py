"""Where the names of nodes stand on a map, so that they hide neither each other nor much else."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.transforms import Bbox

from .style import POINTS, SMALL, text_width

Point = tuple[float, float]

_SAMPLES = 16  # along each link
_NODE_WEIGHT = 5  # hiding a node is as bad as hiding this many samples


def name_offsets(
    names: Mapping[str, str],
    centres: Mapping[str, Point],
    links: Sequence[tuple[Point, Point]],
    badges: Sequence[Point],
    radius: float,
    margin: float,
) -> dict[str, Point]:
    """By node, the offset of its text in `names`. All lengths are in points.

    The nodes choose in turn, and one that finds no free place within `margin` of the map is left out.
    `badges` are the centres of other short texts.
    """
    if not names:
        return {}
    nodes = np.array(list(centres.values()))
    frame = Bbox([nodes.min(axis=0) - margin, nodes.max(axis=0) + margin])
    along = [point for a, b in links for point in np.linspace(a, b, _SAMPLES)]
    obstacles = np.array([*along, *np.repeat(nodes, _NODE_WEIGHT, axis=0)])
    taken = [_box(centres[name], 0.7 * radius, 0.7 * radius) for name in names]
    taken += [_box(centre, 0.8 * SMALL, 0.6 * SMALL) for centre in badges]
    offsets = {}
    for name, text in names.items():
        (x, y), half = centres[name], POINTS * text_width(text) / 2 + 0.5
        across, up = radius + half, radius + SMALL / 2
        places = [(0, -up), (0, up), (across, 0), (-across, 0)]
        places += [
            (side * (half + radius / 2), way * (up - radius / 4)) for side in (1, -1) for way in (-1, 1)
        ]
        boxes = {(dx, dy): _box((x + dx, y + dy), half, SMALL / 2) for dx, dy in places}
        hidden = {
            place: box.padded(0.5).count_contains(obstacles)
            for place, box in boxes.items()
            if frame.contains(*box.min) and frame.contains(*box.max) and not box.count_overlaps(taken)
        }
        if hidden:
            offsets[name] = min(hidden, key=hidden.__getitem__)
            taken.append(boxes[offsets[name]])
    return offsets


def _box(centre: Point, half_width: float, half_height: float) -> Bbox:
    return Bbox.from_bounds(centre[0] - half_width, centre[1] - half_height, 2 * half_width, 2 * half_height)
