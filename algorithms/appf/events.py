"""Arrivals and departures in compiled code, around the kernel that `route` calls.

`studies.simulation.engines.Admissions` is the same chain for any method, and is tested to decide alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lightgrove.model import Network, Request

from ..common.compiled.arrays import Graph, Spectrum, empty_spectrum, graph_of
from ..common.compiled.compilation import entry_point, inline, kernel
from ..common.compiled.records import Floats, Ints, Matrix, Record, Table, record, table, zeros
from ..common.compiled.slot_masks import bit, window_mask, words_of
from .provision import admit, reserve
from .tables import SHARED, WORKING, Demands, Reservation, States, Workspace, demands_of, workspace_for


class Session(Record):
    protection: int  # as in Demands
    slot: int  # its channel's start
    width: int  # in slots
    reservations: int  # how many its row of `Sessions.reservations` has


class Totals(Record):
    active: int  # sessions
    working_slots: int  # over all fibres
    spare_slots: int  # likewise; a shared slot counts once


class Sessions(NamedTuple):
    """The sessions in the network. With finite sources, a session's id is its source's number."""

    ids: Table[int]  # those in use come first
    by_id: Table[Session]
    reservations: Matrix[Reservation]  # by id
    holders: Matrix[int]  # [fibre, slot]: how many reservations hold it
    totals: Totals


@kernel
def _count(spectrum: Spectrum, sessions: Sessions, number: int, change: int) -> None:
    """Count a session's reservations in or out, and free the slots that nobody holds any more."""
    session, holders, totals = sessions.by_id[number], sessions.holders, sessions.totals
    slot, width = session.slot, session.width
    for reservation in sessions.reservations[number][: session.reservations]:
        cut, fibre, changed = reservation.cut, reservation.fibre, 0
        for place in range(slot, slot + width):
            before = holders[fibre, place]
            holders[fibre, place] += change
            changed += before == 0 or before + change == 0
            if before + change == 0:
                spectrum.working[fibre, place >> 6] &= ~bit(place)
                spectrum.dedicated[fibre, place >> 6] &= ~bit(place)
                spectrum.shared[fibre, place >> 6] &= ~bit(place)
        if cut == WORKING:
            totals.working_slots += change * changed
        else:
            totals.spare_slots += change * changed
            if change < 0 and session.protection == SHARED:
                for word in words_of(slot, width):
                    spectrum.activated[fibre, cut, word] &= ~window_mask(word, slot, width)
    totals.active += change


@inline
def _enter(spectrum: Spectrum, sessions: Sessions, number: int, states: States) -> None:
    """Book the reservations in `states` for a session."""
    session, own = sessions.by_id[number], sessions.reservations[number]
    session.reservations = states.used.reservations
    for row in range(session.reservations):
        own[row].cut, own[row].fibre = states.reservations[row].cut, states.reservations[row].fibre
    reserve(spectrum, own[: session.reservations], session.protection, session.slot, session.width)
    _count(spectrum, sessions, number, 1)


@entry_point
def run_events(
    graph: Graph,
    spectrum: Spectrum,
    work: Workspace,
    demands: Demands,
    sessions: Sessions,
    load: float,
    picks: Ints,
    uniforms: Floats,
    decisions: Ints,
    integrals: Floats,
) -> tuple[int, int]:
    """Fill `decisions`, or stop before a session that `sessions` has no room for.

    Returns how many arrivals and uniforms were used.
    """
    ids, totals, poisson = sessions.ids, sessions.totals, len(picks) > 0
    arrivals = events = 0
    while arrivals < len(decisions):
        active, working, spare = totals.active, totals.working_slots, totals.spare_slots
        rate = active + (load if poisson else load * (len(ids) - active))
        draw = uniforms[events] * rate
        if draw < active:
            place = int(draw)
            _count(spectrum, sessions, ids[place], -1)
            ids[place], ids[active - 1] = ids[active - 1], ids[place]
        else:
            place = active if poisson else min(active + int((draw - active) / load), len(ids) - 1)
            demand: int = picks[arrivals] if poisson else ids[place]
            choice, slot = admit(graph, spectrum, work, demands, demand, sessions.holders.shape[1])
            width = demands.width[demand, choice] if slot >= 0 else 0
            if slot >= 0:
                if place == len(ids) or work.states.used.reservations > sessions.reservations.shape[1]:
                    break
                ids[place], ids[active] = ids[active], ids[place]
                session = sessions.by_id[ids[active]]
                session.protection, session.slot, session.width = demands.protection[demand], slot, width
                _enter(spectrum, sessions, ids[active], work.states)
            decisions[arrivals, 0], decisions[arrivals, 1], decisions[arrivals, 2] = demand, slot, width
            arrivals += 1
        for column, value in enumerate((1, active, working, spare)):
            integrals[column] += value / rate
        events += 1
    return arrivals, events


class EventLoop:
    """A network under `appf` that starts empty. `sources` is the number of finite sources, or 0."""

    def __init__(self, network: Network, load: float, sources: int) -> None:
        self._network, self._load = network, float(load)
        self._fixed = graph_of(network), empty_spectrum(network), workspace_for(network)
        self._offered: tuple[Sequence[Request], Demands] | None = None
        self._sessions = Sessions(
            table(int, range(sources)),
            zeros(Session, sources),
            zeros(Reservation, sources, 0),
            zeros(np.int32, len(network.fibres), network.grid.slots),
            record(Totals),
        )
        # A run without arrivals loads the compiled code, so that no timing pays for it.
        self.run((), np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 3), np.int64))

    @property
    def active(self) -> int:
        return int(self._sessions.totals.active)

    def run(self, requests: Sequence[Request], picks: Ints, uniforms: Floats, decisions: Ints) -> Floats:
        """See `studies.simulation.engines.Engine`."""
        if self._offered is None or self._offered[0] is not requests:
            self._offered = requests, demands_of(self._network, requests)
        integrals = np.zeros(4)
        while True:
            arrivals, events = run_events(
                *self._fixed,
                self._offered[1],
                self._sessions,
                self._load,
                picks,
                uniforms,
                decisions,
                integrals,
            )
            if arrivals == len(decisions):
                return integrals
            picks, uniforms, decisions = picks[arrivals:], uniforms[events:], decisions[arrivals:]
            self._make_room(poisson=len(picks) > 0)

    def _make_room(self, poisson: bool) -> None:
        old = self._sessions
        rows, columns = old.reservations.shape
        count = 2 * rows + 1 if poisson and self.active == rows else rows
        by_id = zeros(Session, count)
        reservations = zeros(Reservation, count, max(columns, self._fixed[2].states.used.reservations))
        by_id[:rows], reservations[:rows, :columns] = old.by_id, old.reservations
        ids = table(int, [*old.ids, *range(rows, count)])
        self._sessions = old._replace(ids=ids, by_id=by_id, reservations=reservations)
