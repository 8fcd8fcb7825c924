"""What both the topology file and the devices at one address allow."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from math import isclose

from lightgrove.model import (
    Grid,
    InputError,
    Kind,
    Link,
    Mode,
    Modulation,
    Network,
    Node,
    SignalQuality,
)
from lightgrove.model.grid import SLOT_MHZ, thz_text

_WEAKEST_FIRST = (Kind.DOC, Kind.DAC, Kind.MC)
_KM_PRECISION = 0.01


def difference_text(what: str, ours: object, theirs: object, used: object) -> str:
    return f"{what} is {theirs} on the devices and {ours} in the topology; using {used}"


class Comparison:
    """Devices are believed about themselves and their own links."""

    def __init__(self, topology: Network, devices: Network, served: Collection[str], address: str) -> None:
        self.differences: list[str] = []
        self._modes = tuple(self._usable_modes(topology.modes, devices.modes))
        self.missing_links: set[str] = set()
        shared = topology.node_number.keys() & devices.node_number.keys()
        served = shared.intersection(served)
        ours, theirs = (
            links_at(links_among(network.links, shared), served) for network in (topology, devices)
        )
        pairs = pair_links(ours, theirs)
        paired = {link.id for link in pairs.values()}
        self.differences += [
            f"only the devices have link {link.id}; not using it" for link in theirs if link.id not in paired
        ]
        nodes = [
            self._node(one, devices.node(one.name)) if one.name in served else one for one in topology.nodes
        ]
        compared = {link.id: self._link(link, pairs.get(link.id)) for link in ours}
        links = [compared.get(link.id, link) for link in topology.links]
        if len({link.id for link in links}) < len(links):
            raise InputError(f"the devices at {address} use a link id of this topology for another link")
        self.usable = replace(
            topology,
            nodes=tuple(nodes),
            links=tuple(links),
            grid=self._grid(topology.grid, devices.grid, address),
            modulations=tuple(self._formats(topology.modulations, devices.modulations))
            or devices.modulations,
            modes=self._modes,
            quality=self._quality(topology.quality, devices.quality) if self._modes else topology.quality,
        )

    def _differs(self, what: str, ours: object, theirs: object, used: object) -> None:
        self.differences.append(difference_text(what, ours, theirs, used))

    def _node(self, ours: Node, theirs: Node) -> Node:
        kind = min(ours.kind, theirs.kind, key=_WEAKEST_FIRST.index)
        if ours.kind is not theirs.kind:
            self._differs(f"node {ours.name}", ours.kind, theirs.kind, kind)
        for part in ("converter", "regenerator"):
            if getattr(ours, part) != getattr(theirs, part):
                where = "in the topology" if getattr(ours, part) else "on the devices"
                self.differences.append(f"node {ours.name} has a {part} only {where}; using none")
        converter, regenerator = ours.converter and theirs.converter, ours.regenerator and theirs.regenerator
        return replace(ours, kind=kind, converter=converter, regenerator=regenerator)

    def _link(self, ours: Link, theirs: Link | None) -> Link:
        if theirs is None or (ours.directed and theirs.directed and ours.a != theirs.a):
            self.missing_links.add(ours.id)
            self.differences.append(f"the devices lack link {ours.id}, which is out of service")
            return ours
        link = ours
        if ours.id != theirs.id:
            self._differs(f"the id of the link between {ours.a} and {ours.b}", ours.id, theirs.id, theirs.id)
            link = replace(link, id=theirs.id)
        if ours.directed != theirs.directed:
            one_way = ours if ours.directed else theirs
            where = "in the topology" if ours.directed else "on the devices"
            self.differences.append(
                f"link {link.id} has one fibre {where}; using only {one_way.a} to {one_way.b}"
            )
            link = replace(link, a=one_way.a, b=one_way.b, directed=True)
        if theirs.km is not None and (
            ours.km is None or not isclose(ours.km, theirs.km, abs_tol=_KM_PRECISION)
        ):
            length = "of unknown length" if ours.km is None else f"{ours.km:g} km"
            self._differs(f"link {link.id}", length, f"{theirs.km:g} km", f"{theirs.km:g} km")
            link = replace(link, km=theirs.km, cost=theirs.km if ours.cost == ours.km else ours.cost)
        if risks := [risk for risk in theirs.risks if risk not in ours.risks]:
            self.differences.append(
                f"only the devices have link {link.id} in shared-risk group {', '.join(risks)}; using that too"
            )
            link = replace(link, risks=(*ours.risks, *risks))
        if (both := replace(link, unavailable=ours.unavailable + theirs.unavailable)) != link:
            bands = ", ".join(thz_text(band) for band in theirs.unavailable if band not in ours.unavailable)
            self.differences.append(f"on the devices, link {link.id} cannot carry {bands}; not using that")
        if not self._modes:
            return both
        split = min(
            (one.split_osnr_db for one in (ours, theirs) if one.split_osnr_db is not None), default=None
        )
        if split != ours.split_osnr_db:
            self._differs(
                f"the OSNR of a split into link {link.id}", ours.split_osnr_db or "unknown", split, split
            )
        return replace(both, gsnr_db=self._gsnr(ours, theirs), split_osnr_db=split)

    def _gsnr(self, ours: Link, theirs: Link) -> float | None:
        """The lower. The topology's figure says nothing of a link that turns out to be longer."""
        known = [link.gsnr_db for link in (ours, theirs) if link.gsnr_db is not None]
        longer = ours.km is not None and (theirs.km or 0) > ours.km + _KM_PRECISION
        used = None if longer and theirs.gsnr_db is None else min(known, default=None)
        if used != ours.gsnr_db or theirs.gsnr_db not in (None, used):
            texts = ("unknown" if db is None else f"{db:g} dB" for db in (ours.gsnr_db, theirs.gsnr_db, used))
            self._differs(f"the GSNR of link {theirs.id}", *texts)
        return used

    def _usable_modes(self, ours: Sequence[Mode], theirs: Sequence[Mode]) -> Iterator[Mode]:
        real = {mode.name: mode for mode in theirs}
        if ours and not theirs:
            self.differences.append("the devices have no transceiver modes; going by reach, and not by GSNR")
        elif theirs and real.keys().isdisjoint(mode.name for mode in ours):
            self.differences.append(f"only the devices have mode {', '.join(real)}; using those")
            yield from theirs
            return
        for stated in ours if theirs else ():
            if (other := real.pop(stated.name, None)) is None:
                self.differences.append(f"the devices lack mode {stated.name}; not using it")
                continue
            figures = min(stated.gbps, other.gbps), other.slots, max(stated.osnr_db, other.osnr_db)
            used = Mode(stated.name, *figures, min(stated.tx_osnr_db, other.tx_osnr_db))
            if stated != other:
                self._differs(f"mode {stated.name}", *map(_mode_text, (stated, other, used)))
            yield used
        if real:
            self.differences.append(f"only the devices have mode {', '.join(real)}; not using it")

    def _quality(self, ours: SignalQuality, theirs: SignalQuality) -> SignalQuality:
        used = {}
        for name, figure in vars(ours).items():
            used[name] = (max if name == "margin_db" else min)(figure, other := getattr(theirs, name))
            if figure != other:
                self._differs(name.replace("_", "-"), f"{figure:g}", f"{other:g}", f"{used[name]:g}")
        return SignalQuality(**used)

    def _grid(self, ours: Grid, theirs: Grid, address: str) -> Grid:
        guard = max(ours.guard_slots, theirs.guard_slots)
        if ours.guard_slots != theirs.guard_slots:
            self._differs("guard-slots", ours.guard_slots, theirs.guard_slots, guard)
        if (ours.slots, ours.start_mhz) == (theirs.slots, theirs.start_mhz):
            return Grid(ours.stated_slots, ours.start_mhz, guard)
        first = max(0, -((theirs.start_mhz - ours.start_mhz) // SLOT_MHZ))
        end = min(theirs.slots, (_end_mhz(ours) - theirs.start_mhz) // SLOT_MHZ)
        if first >= end:
            raise InputError(
                f"the devices at {address} have {_band(theirs)}, and the topology {_band(ours)}: no slot in common"
            )
        grid = Grid(end - first, theirs.start_mhz + first * SLOT_MHZ, guard)
        self._differs("the grid", _band(ours), _band(theirs), _band(grid))
        return grid

    def _formats(self, ours: Sequence[Modulation], theirs: Sequence[Modulation]) -> Iterator[Modulation]:
        real, names = {one.name: one for one in theirs}, {one.name for one in ours}
        if others := [name for name in real if name not in names]:
            use = "using those" if names.isdisjoint(real) else "not using it"
            self.differences.append(f"only the devices have format {', '.join(others)}; {use}")
        for stated in ours:
            if (other := real.get(stated.name)) is None:
                self.differences.append(f"the devices lack format {stated.name}; not using it")
                continue
            used = Modulation(
                stated.name,
                min(stated.reach_km, other.reach_km),
                min(stated.gbps_per_slot, other.gbps_per_slot),
            )
            if stated != other:
                self._differs(f"format {stated.name}", *map(_ability, (stated, other, used)))
            yield used


def links_at(links: Iterable[Link], nodes: Collection[str]) -> list[Link]:
    return [link for link in links if link.a in nodes or link.b in nodes]


def links_among(links: Iterable[Link], nodes: Collection[str]) -> list[Link]:
    return [link for link in links if link.a in nodes and link.b in nodes]


def pair_links(ours: Sequence[Link], theirs: Sequence[Link]) -> dict[str, Link]:
    """The devices' link for each of ours, by our id: the same ends, and if possible the same id."""
    by_ends: dict[frozenset[str], dict[str, Link]] = {}
    for link in theirs:
        by_ends.setdefault(frozenset((link.a, link.b)), {})[link.id] = link
    pairs = {}
    for same_id in (True, False):
        for link in ours:
            candidates = by_ends.get(frozenset((link.a, link.b)), {})
            name = link.id if same_id else next(iter(candidates), "")
            if link.id not in pairs and name in candidates:
                pairs[link.id] = candidates.pop(name)
    return pairs


def _end_mhz(grid: Grid) -> int:
    return grid.start_mhz + grid.slots * SLOT_MHZ


def _band(grid: Grid) -> str:
    return f"{grid.slots} slots from {grid.start_mhz / 1e6:.9g} THz"


def _ability(modulation: Modulation) -> str:
    return f"{modulation.reach_km:g} km at {modulation.gbps_per_slot:g} Gb/s a slot"


def _mode_text(mode: Mode) -> str:
    return f"{mode.gbps:g} Gb/s in {mode.slots} slots at {mode.osnr_db:g} dB, sent at {mode.tx_osnr_db:g} dB"
