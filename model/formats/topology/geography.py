"""Great-circle distances, and telling longitude and latitude from the coordinates of a drawing."""

import math
from enum import Enum, auto
from statistics import median

from ..messages import counted

EARTH_RADIUS_KM = 6371.0088
_MIN_ROUTE_FACTOR, _MAX_ROUTE_FACTOR = 0.7, 3  # a believable fibre length over the great-circle distance
_FAR_BELOW, _FAR_ABOVE = 0.5, 100  # of the same ratio
_CITY_KM = 20  # a site's coordinates may be those of its city

Position = tuple[float, float]
Segment = tuple[Position, Position, float]  # a link's ends, and its stated length in km


class Coordinates(Enum):
    """What a format says about its positions."""

    GEOGRAPHIC = auto()
    MAYBE_GEOGRAPHIC = auto()  # meant for longitude and latitude, but often used for pixels
    PLANE = auto()  # called x and y, so geographic only if the stated lengths agree
    SCHEMATIC = auto()  # never geographic


def great_circle_km(a: Position, b: Position) -> float:
    """The haversine distance between two (longitude, latitude) points.

    >>> round(great_circle_km((0, 0), (0, 90)))
    10008
    """
    (lon_a, lat_a), (lon_b, lat_b) = map(math.radians, a), map(math.radians, b)
    longitude_term = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    haversine = math.sin((lat_b - lat_a) / 2) ** 2 + longitude_term
    return 2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(abs(haversine))))


def on_globe(position: Position) -> bool:
    return abs(position[0]) <= 180 and abs(position[1]) <= 90


def are_geographic(declared: Coordinates, positions: list[Position], segments: list[Segment]) -> bool:
    """Whether to take positions as (longitude, latitude)."""
    if declared is Coordinates.SCHEMATIC or not positions or not all(map(on_globe, positions)):
        return False
    if declared is Coordinates.GEOGRAPHIC:
        return True
    ratios = [km / direct for a, b, km in segments if (direct := great_circle_km(a, b))]
    if ratios:
        return _MIN_ROUTE_FACTOR <= median(ratios) <= _MAX_ROUTE_FACTOR
    values = [value for position in positions for value in position]
    pixels = all(value == int(value) for value in values)
    unit_square = all(abs(value) <= 1 for value in values)  # as layout programs draw
    return declared is Coordinates.MAYBE_GEOGRAPHIC and not pixels and not unit_square


def _measured_on_pixels(segments: list[Segment]) -> bool:
    """Whether some tool made these lengths by taking pixels for degrees."""
    off_globe = any(not (on_globe(a) and on_globe(b)) for a, b, _ in segments)
    return off_globe and all(math.isclose(km, great_circle_km(a, b), rel_tol=0.005) for a, b, km in segments)


def length_notes(
    declared: Coordinates, positions: list[Position], segments: list[Segment], geographic: bool
) -> list[str]:
    """Notes on stated lengths that the coordinates make unbelievable."""
    if not geographic and _measured_on_pixels(segments):
        return [
            "the lengths are great-circle distances between points that are not on the globe, "
            "so they are not real kilometres"
        ]
    if not (geographic or are_geographic(declared, positions, [])):
        return []
    condition = "" if geographic else "if the coordinates are longitude and latitude, "
    pairs = [(km, direct) for a, b, km in segments if (direct := great_circle_km(a, b))]
    short = [(km, direct) for km, direct in pairs if km < _FAR_BELOW * direct and direct - km > _CITY_KM]
    long = pairs if pairs and median(km / direct for km, direct in pairs) > _FAR_ABOVE else []
    return [
        f"{condition}the stated length is far {side} the great-circle distance for {counted(len(found), 'link')}, "
        f"such as {found[0][0]:g} km between sites {found[0][1]:.0f} km apart; check the unit"
        for side, found in (("below", short), ("above", long))
        if found
    ]
