"""The options that change a topology's nodes, spectrum, transceivers or timing, for commands and for tests."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from ..elements import Kind, node_name
from ..errors import InputError, unknown
from ..grid import Grid, band_mask, thz_text
from ..network import Network
from ..timing import TIMING_OPTIONS
from .files import PathLike
from .names import split_names
from .ranges import parse_ranges
from .transceivers import load_transceivers

Names = str | int | Iterable[str | int]


@dataclass(frozen=True)
class NetworkOptions:
    """Each field is named after its flag. Those that are None leave the topology as it is."""

    splitters: Names | None = None
    splitter_count: int | None = None
    others: str | None = None
    converters: bool = False
    regenerators: Names | None = None
    slots: int | None = None
    guard_slots: int | None = None
    unavailable: str | Iterable[str] | None = None
    transceivers: PathLike | None = None
    margin_db: float | None = None
    timing: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def names(cls) -> list[str]:
        return [*(one.name for one in fields(cls) if one.name != "timing"), *TIMING_OPTIONS]

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Self:
        """Those of `options` that have one of `names`."""
        given = {name: options[name] for name in cls.names() if options.get(name) is not None}
        timing = {name: given.pop(name) for name in TIMING_OPTIONS if name in given}
        if "controller_at" in timing:
            timing["controller_at"] = node_name(timing["controller_at"])
        return cls(**given, timing=timing)

    def apply(self, network: Network) -> tuple[Network, list[str]]:
        """The changed network, and remarks for the user."""
        remarks: list[str] = []
        network = self._with_node_kinds(network, remarks)
        if self.timing:
            network = replace(network, timing=replace(network.timing, **self.timing))
        if self.regenerators is not None:
            network = network.with_regenerators(_nodes(self.regenerators, network))
        return self._with_transceivers(self._with_spectrum(network, remarks), remarks), remarks

    def _with_node_kinds(self, network: Network, remarks: list[str]) -> Network:
        if self.others not in (None, Kind.DAC, Kind.DOC):
            raise unknown("kind of the other nodes:", str(self.others), (Kind.DAC, Kind.DOC))
        if self.splitters is not None and self.splitter_count is not None:
            raise InputError("give splitters or splitter_count, not both")
        splitters = None
        if self.splitters is not None:
            splitters = _nodes(self.splitters, network)
        elif self.splitter_count is not None:
            splitters = network.highest_degree(self.splitter_count)
        elif self.others:
            splitters = [node.name for node in network.nodes if node.kind is Kind.MC]
            if len(splitters) == len(network.nodes):
                remarks.append(
                    "--others has no effect while every node is mc; add --splitters or --splitter-count"
                )
        if splitters is not None:
            network = network.with_splitters(splitters, Kind(self.others or Kind.DAC))
        return network.with_converters() if self.converters else network

    def _with_spectrum(self, network: Network, remarks: list[str]) -> Network:
        grid = network.grid
        if self.slots is not None or self.guard_slots is not None:
            slots = grid.stated_slots if self.slots is None else self.slots
            guard_slots = grid.guard_slots if self.guard_slots is None else self.guard_slots
            grid = Grid(slots, grid.start_mhz, guard_slots)
        links = {link.id: link for link in network.links}
        for text in [self.unavailable] if isinstance(self.unavailable, str) else self.unavailable or ():
            name, _, ranges = str(text).rpartition("=")
            if not (bands := tuple(one.on(grid) for one in parse_ranges(ranges, "--unavailable"))):
                raise InputError(f"--unavailable {text!r} names no range")
            if off := [thz_text(band) for band in bands if not band_mask(grid, [band], grid.guard_slots)]:
                remarks.append(
                    f"{off[0]} lies off the grid, which spans {thz_text(grid.band(0, grid.slots))}"
                )
            for key in [network.link(name).id] if name else list(links):
                links[key] = replace(links[key], unavailable=links[key].unavailable + bands)
        return replace(network, grid=grid, links=tuple(links.values()))

    def _with_transceivers(self, network: Network, remarks: list[str]) -> Network:
        modes, stated = network.modes, dict[str, float]()
        if self.transceivers is not None:
            modes, quality, about_file = load_transceivers(self.transceivers)
            stated = {
                name: db for name, db in quality.items() if name != "margin_db" or self.margin_db is None
            }
            taken = [
                f"{name} is {db:g}" for name, db in stated.items() if db != getattr(network.quality, name)
            ]
            remarks += [f"{self.transceivers}: {remark}" for remark in (*taken, *about_file)]
        if self.margin_db is not None:
            stated["margin_db"] = self.margin_db
            if not modes:
                remarks.append("--margin-db has no effect: it counts only with --transceivers")
        return replace(network, modes=modes, quality=replace(network.quality, **stated))


def _nodes(names: Names, network: Network) -> list[str]:
    if isinstance(names, str | int):
        return split_names(str(names), network.node_number)
    return list(map(node_name, names))
