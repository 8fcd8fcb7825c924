"""Networks that go by a name: the bundled ones, and those of the topohub package."""

import re
from importlib.util import find_spec
from pathlib import Path

from ..errors import InputError, unknown
from .topology.builder import NetworkBuilder
from .topology.geography import Coordinates, are_geographic

BUNDLED = ("usnet", "usnet-short", "cost239", "nsfnet", "n6s9")
"""The names of the networks that come with Lightgrove, for `load_network`."""

_TOPOHUB = re.compile(r"(sndlib|topozoo|backbone|gabriel|caida)(/[\w-]+){1,2}", re.IGNORECASE)


def bundled_file(name: str) -> Path | None:
    return Path(__file__).with_name("networks") / f"{name.lower()}.yaml" if name.lower() in BUNDLED else None


def topohub_file(name: str) -> Path | None:
    """The node-link file behind a name such as sndlib/germany50."""
    if not _TOPOHUB.fullmatch(name):
        return None
    package = find_spec("topohub")
    if package is None or package.origin is None:
        raise InputError(f"{name}: no such file; to use it as a name, pip install 'lightgrove[topohub]'")
    folder = Path(package.origin).with_name("data")
    files = {path.relative_to(folder).with_suffix("").as_posix(): path for path in folder.rglob("*.json")}
    for key, path in files.items():
        if key.casefold() == name.casefold():
            return path
    raise unknown("topohub network", name, files)


def drop_pixel_lengths(builder: NetworkBuilder) -> None:
    """SNDlib has no lengths. TopoHub adds great-circle ones, even where the coordinates are pixels."""
    if not are_geographic(Coordinates.MAYBE_GEOGRAPHIC, builder.positions(), []):
        builder.coordinates = Coordinates.SCHEMATIC
        for link in builder.links:
            link.km = None
