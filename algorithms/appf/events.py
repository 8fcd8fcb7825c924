"""Arrivals and departures in compiled code, around the kernel that `route` calls.

`studies.simulation_engines.Admissions` is the same chain for any method, and is tested to decide alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightgrove.model import Network, Request

from ..common.arrays import Floats, Graph, Ints, Spectrum, empty_spectrum, graph_of
from .provision import admit, hold
from .tables import SHARED, WORKING, Demands, Work, demands_of, entry, inner, work_for
from .windows import band


class Sessions(NamedTuple):
    """A seat for each session. The first `totals[ACTIVE]` of `seats` are taken.

    `booking[seat]` is (claims, protection, slot, width). `holders[fibre, slot]` counts claims.
    """

    seats: Ints
    booking: Ints
    claims: Ints
    holders: NDArray[np.int32]
    totals: Ints


ACTIVE, WORKING_SLOTS, SPARE_SLOTS = range(3)


@inner
def _count(spectrum: Spectrum, sessions: Sessions, seat: int, change: int) -> None:
    """Count a session's claims in or out, and free the slots that nobody claims any more."""
    booking, holders = sessions.booking[seat], sessions.holders
    protection, slot, width = booking[1], booking[2], booking[3]
    for row in range(booking[0]):
        cut, fibre = sessions.claims[seat, row, 0], sessions.claims[seat, row, 1]
        for place in range(slot, slot + width):
            before = holders[fibre, place]
            holders[fibre, place] += change
            if before == 0 or before + change == 0:
                sessions.totals[WORKING_SLOTS if cut == WORKING else SPARE_SLOTS] += change
            if before + change == 0:
                word, others = place >> 6, ~(np.uint64(1) << np.uint64(place & 63))
                spectrum.working[fibre, word] &= others
                spectrum.dedicated[fibre, word] &= others
                spectrum.shared[fibre, word] &= others
        if change < 0 and cut != WORKING and protection == SHARED:
            for word in range(slot >> 6, (slot + width + 63) >> 6):
                spectrum.called[fibre, cut, word] &= ~band(word, slot, width)
    sessions.totals[ACTIVE] += change


@entry
def run_events(
    graph: Graph,
    spectrum: Spectrum,
    work: Work,
    demands: Demands,
    sessions: Sessions,
    load: float,
    picks: Ints,
    uniforms: Floats,
    decisions: Ints,
    areas: Floats,
) -> tuple[int, int]:
    """Fill `decisions`, or stop before a session that `sessions` has no room for.

    Returns how many arrivals and uniforms were used.
    """
    seats, totals, states = sessions.seats, sessions.totals, work.states
    arrivals = events = 0
    while arrivals < len(decisions):
        active, working, spare = totals[ACTIVE], totals[WORKING_SLOTS], totals[SPARE_SLOTS]
        rate = active + (load if len(picks) else load * (len(seats) - active))
        draw = uniforms[events] * rate
        if draw < active:
            place = int(draw)
            _count(spectrum, sessions, seats[place], -1)
            seats[place], seats[active - 1] = seats[active - 1], seats[place]
        else:
            place = active if len(picks) else min(active + int((draw - active) / load), len(seats) - 1)
            demand = picks[arrivals] if len(picks) else seats[place]
            choice, slot = admit(graph, spectrum, work, demands, demand, sessions.holders.shape[1])
            width, count = 0, states.used[1]
            if slot >= 0:
                if place == len(seats) or count > sessions.claims.shape[1]:
                    break
                seat, width, protection = (
                    seats[place],
                    demands.width[demand, choice],
                    demands.protection[demand],
                )
                seats[place], seats[active] = seats[active], seat
                for column, value in enumerate((count, protection, slot, width)):
                    sessions.booking[seat, column] = value
                for row in range(count):
                    for column in range(2):
                        sessions.claims[seat, row, column] = states.claims[row, column]
                hold(spectrum, states.claims[:count], protection, slot, width)
                _count(spectrum, sessions, seat, 1)
            decisions[arrivals, 0], decisions[arrivals, 1], decisions[arrivals, 2] = demand, slot, width
            arrivals += 1
        for column, value in enumerate((1, active, working, spare)):
            areas[column] += value / rate
        events += 1
    return arrivals, events


class EventLoop:
    """A network under `appf` that starts empty. `sources` is the number of finite sources, or 0."""

    def __init__(self, network: Network, load: float, sources: int) -> None:
        self._network, self._load = network, float(load)
        self._fixed = graph_of(network), empty_spectrum(network), work_for(network)
        self._offered: tuple[Sequence[Request], Demands] | None = None
        self._sessions = Sessions(
            np.arange(sources, dtype=np.int64),
            np.zeros((sources, 4), np.int64),
            np.zeros((sources, 0, 2), np.int64),
            np.zeros((len(network.fibres), network.grid.slots), np.int32),
            np.zeros(3, np.int64),
        )
        # A run without arrivals loads the compiled code, so that no timing pays for it.
        self.run((), np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 3), np.int64))

    @property
    def active(self) -> int:
        return int(self._sessions.totals[ACTIVE])

    def run(self, requests: Sequence[Request], picks: Ints, uniforms: Floats, decisions: Ints) -> Floats:
        """See `studies.simulation_engines.Engine`."""
        if self._offered is None or self._offered[0] is not requests:
            self._offered = requests, demands_of(self._network, requests)
        areas = np.zeros(4)
        while True:
            arrivals, events = run_events(
                *self._fixed, self._offered[1], self._sessions, self._load, picks, uniforms, decisions, areas
            )
            if arrivals == len(decisions):
                return areas
            picks, uniforms, decisions = picks[arrivals:], uniforms[events:], decisions[arrivals:]
            self._make_room(poisson=len(picks) > 0)

    def _make_room(self, poisson: bool) -> None:
        seats, booking, claims, holders, totals = self._sessions
        more_seats = len(seats) + 1 if poisson and self.active == len(seats) else 0
        more_claims = max(0, int(self._fixed[2].states.used[1]) - claims.shape[1])
        self._sessions = Sessions(
            np.concatenate([seats, np.arange(len(seats), len(seats) + more_seats, dtype=np.int64)]),
            np.pad(booking, ((0, more_seats), (0, 0))),
            np.pad(claims, ((0, more_seats), (0, more_claims), (0, 0))),
            holders,
            totals,
        )
