"""GNPy's figures: for each link, so that routing needs no GNPy, and for each lightpath of a plan, as its judge."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ..elements import Fibre
from ..errors import InputError
from ..impairments import arrivals, lit_states
from ..network import Network
from ..plan import Plan, State
from ..reach import Splits, gsnr_db, mode_named, required_db
from ..signal_quality import MAX_DB, SIGNAL_OVER_REFERENCE_BANDWIDTH
from .lines import Light, LineSystem

_SPLITS = (2, 8)  # a booster's noise figure changes with its gain, so the worse of these counts

_Section = tuple[tuple[int, int], ...]  # (fibre number, outputs) from a transmitter or a regenerator on


def _rounded_down(db: float, digits: int) -> float:
    return min(max(math.floor(round(db * 10**digits, 6)) / float(10**digits), -MAX_DB), MAX_DB)


def _inverse(db: float) -> float:
    return math.pow(10, -db / 10)


def design(network: Network, lines: LineSystem, advance: Callable[[], None] = lambda: None) -> Network:
    """Work out each link's GSNR, and the noise of the nodes.

    Parameters
    ----------
    network : Network
    lines : LineSystem
        That of the same network.
    advance : callable, optional
        Is called after each fibre.

    Returns
    -------
    Network
        Each link has the figures of its worse direction, unless its length is unknown. `quality` has the noise of
        adding and dropping at the worst nodes.
    """
    figures: dict[str, dict[str, Any]] = {}
    add = drop = _inverse(MAX_DB)
    for fibre in network.fibres:
        if fibre.number in lines.lines:
            arrived = lines.carry(lines.transmit(fibre.tail), fibre)
            found = {
                "gsnr_db": _rounded_down(arrived.line_gsnr_db, 2),
                "split_osnr_db": _rounded_down(_split_osnr_db(lines, fibre), 1),
            }
            other = figures.get(fibre.link, found)
            figures[fibre.link] = {name: min(db, other[name]) for name, db in found.items()}
            dropped = lines.drop(arrived._replace(roadm_osnr=()), fibre.head)
            add = max(add, sum(map(_inverse, arrived.roadm_osnr)))
            drop = max(drop, sum(map(_inverse, dropped.roadm_osnr)))
        advance()
    links = tuple(replace(link, **figures.get(link.id, {})) for link in network.links)
    add_drop = round(-10 * math.log10(add + drop), 1)
    return replace(network, links=links, quality=replace(network.quality, add_drop_osnr_db=add_drop))


def _split_osnr_db(lines: LineSystem, fibre: Fibre) -> float:
    sent = lines.transmit(fibre.tail)
    whole, *split = (
        _inverse(lines.carry(sent, fibre, outputs, whole=False).line_gsnr_db) for outputs in (1, *_SPLITS)
    )
    each = max((noise - whole) / (outputs - 1) for outputs, noise in zip(_SPLITS, split, strict=True))
    return -10 * math.log10(max(each / (1 + whole * SIGNAL_OVER_REFERENCE_BANDWIDTH), _inverse(MAX_DB)))


class Judgement(NamedTuple):
    """The GSNR at one receiver or regenerator in one state, in dB in 0.1 nm.

    Parameters
    ----------
    cut : str or None
        The state's cut, or None for the working state.
    node : str
    regenerator : bool
        Whether a regenerator gets the light, and not a receiver.
    gnpy_db, own_db, required_db : float
        GNPy's figure, that from the links' stored GSNR, and the mode's required OSNR with the margin.
    """

    cut: str | None
    node: str
    regenerator: bool
    gnpy_db: float
    own_db: float
    required_db: float


def judge(network: Network, lines: LineSystem, plan: Plan) -> list[Judgement]:
    """Propagate each lightpath of each state through GNPy, with its splits.

    Parameters
    ----------
    network : Network
    lines : LineSystem
        That of the same network.
    plan : Plan
        One whose light `verify` can trace, in a transceiver mode.

    Returns
    -------
    list of Judgement

    Raises
    ------
    InputError
        If the plan is in no transceiver mode, or uses a link that has no line.
    """
    if (mode := mode_named(network, plan.modulation)) is None:
        raise InputError(f"session {plan.request.id} is in no transceiver mode, so it has no required OSNR")
    known: dict[_Section, Light] = {}  # states have most of their lightpaths in common

    def light_after(section: _Section) -> Light:
        if section not in known:
            fibre, outputs = network.fibres[section[-1][0]], section[-1][1]
            if fibre.number not in lines.lines:
                raise InputError(f"GNPy needs the length of link {fibre.link}")
            before = light_after(section[:-1]) if len(section) > 1 else lines.transmit(fibre.tail)
            known[section] = lines.carry(before, fibre, outputs)
        return known[section]

    found = []
    for cut, state, splits in lit_states(network, plan):
        sections = list(_sections(network, state, splits))
        for one in arrivals(network, cut, state, splits):
            theirs = lines.gsnr_db(light_after(sections[one.hop]), one.node, mode.tx_osnr_db)
            figures = theirs, gsnr_db(network, mode, one.length), required_db(network, mode)
            found.append(Judgement(cut, one.node, one.regenerator, *figures))
    return list(dict.fromkeys(found))


def _sections(network: Network, state: State, splits: Splits) -> Iterator[_Section]:
    found: list[_Section] = []
    for hop in state:
        number = network.fibre_from[hop.link, hop.tail].number
        before = () if hop.parent is None or hop.regenerated else found[hop.parent]
        found.append((*before, (number, 1 if hop.regenerated else splits[hop.link, hop.tail, hop.slot])))
        yield found[-1]
