"""Open a topology, choosing the reader by what the file holds."""

import re
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..network import Network
from . import steiner
from .encoding import decode
from .lists import LINKS, read_lists
from .native import native_json, native_yaml, read_native
from .tables import split_text
from .text import PathLike, parse_document, read_bytes, read_text, write_file
from .values import in_file

BUNDLED = ("usnet", "usnet-short", "cost239", "nsfnet", "n6s9")


def load_network(path: PathLike) -> Network:
    """A topology file, or one of the bundled networks by name."""
    if str(path) in BUNDLED and not Path(path).is_file():
        path = Path(__file__).with_name("networks") / f"{path}.yaml"
    data = read_bytes(path)
    with in_file(path):
        text = decode(data)
        if steiner.SIGNATURE.search(text):
            draft = steiner.read_steiner(text)[0]
        elif re.search(r"\A\s*\{|^links:", text, re.MULTILINE):
            draft = read_native(parse_document(text))
        else:
            draft = read_lists([split_text(text, [LINKS])])
        network = draft.finish()
        if not network.links:
            raise InputError("it has no links")
    return replace(network, name=network.name or Path(path).stem)


def load_steiner(path: PathLike) -> tuple[Network, list[str]]:
    """A SteinLib or PACE instance and its terminals."""
    text = read_text(path)
    with in_file(path):
        draft, terminals = steiner.read_steiner(text)
        return draft.finish(), terminals


def save_network(network: Network, path: PathLike) -> None:
    write_file(path, native_json(network) if Path(path).suffix == ".json" else native_yaml(network))
