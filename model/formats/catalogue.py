"""Networks that go by a name: the bundled ones, and those of the topohub package."""

import re
from importlib.util import find_spec
from pathlib import Path

from ..errors import InputError, unknown
from .draft import Draft
from .geography import Coordinates, are_geographic

BUNDLED = ("usnet", "usnet-short", "cost239", "nsfnet", "n6s9")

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


def forget_pixel_lengths(draft: Draft) -> None:
    """SNDlib has no lengths. TopoHub adds great-circle ones, even where the coordinates are pixels."""
    positions = [node.position for node in draft.nodes.values() if node.position]
    if not are_geographic(Coordinates.LIKELY, positions, ()):
        draft.coordinates = Coordinates.DRAWING
        for link in draft.links:
            link.km = None
