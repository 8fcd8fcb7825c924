"""Great circles, and telling places on the globe from places on a drawing."""

import math
from collections.abc import Collection, Iterable
from enum import Enum, auto
from statistics import median

EARTH_RADIUS_KM = 6371.0088

Position = tuple[float, float]


class Coordinates(Enum):
    """What a format says about its positions."""

    GEOGRAPHIC = auto()
    LIKELY = auto()  # meant for longitude and latitude, but often used for pixels
    UNLIKELY = auto()  # plain x and y
    DRAWING = auto()


def great_circle_km(a: Position, b: Position) -> float:
    """The haversine distance between two (longitude, latitude) points.

    >>> round(great_circle_km((0, 0), (0, 90)))
    10008
    """
    (lon_a, lat_a), (lon_b, lat_b) = map(math.radians, a), map(math.radians, b)
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return (
        2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(abs(math.sin((lat_b - lat_a) / 2) ** 2 + across))))
    )


def on_globe(position: Position) -> bool:
    return abs(position[0]) <= 180 and abs(position[1]) <= 90


def are_geographic(
    claim: Coordinates, positions: Collection[Position], spans: Iterable[tuple[Position, Position, float]]
) -> bool:
    """Whether to take positions as (longitude, latitude). `spans` are the links of stated length."""
    if claim is Coordinates.DRAWING or not positions or not all(map(on_globe, positions)):
        return False
    if claim is Coordinates.GEOGRAPHIC:
        return True
    ratios = [km / direct for a, b, km in spans if km and (direct := great_circle_km(a, b))]
    if ratios:
        return 0.7 <= median(ratios) <= 3
    values = [value for position in positions for value in position]
    pixels = all(value == int(value) for value in values)
    unit_square = all(abs(value) <= 1 for value in values)  # as layout programs draw
    return claim is Coordinates.LIKELY and not pixels and not unit_square


def measured_on_pixels(spans: Collection[tuple[Position, Position, float]]) -> bool:
    """Whether some tool made these lengths by taking pixels for degrees."""
    off_globe = any(not (on_globe(a) and on_globe(b)) for a, b, _ in spans)
    return off_globe and all(math.isclose(km, great_circle_km(a, b), rel_tol=0.005) for a, b, km in spans)
