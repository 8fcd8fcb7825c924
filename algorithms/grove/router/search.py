"""One search, seen from Python: set up the tables, run the compiled moves in short bursts, read the plan."""

import math
import time
from collections.abc import Mapping, Sequence

import numpy as np

from lightgrove.model import Modulation, Outage, Plan, State
from lightgrove.model.plan import receiver_slots, transmitter_slots

from ...common.compiled.arrays import MC, reach_of, sparse_spectrum_of
from ...common.compiled.records import NONE, Ints, Table, empty
from ...method import Problem
from ..impairments import REGENERATOR_PRICE
from ..rng import initial_state
from ..tables import WORKING, HopRow
from ..topology import CutDistances, HopFields, topology_of
from .annealing import CONSTRUCT, IMPROVE, REDUCE_DISRUPTION, advance
from .blank_tables import BlankTables, blank_tables
from .recreate import SLOW_PRICE
from .tables import BEST, CURRENT, RouterTables

BURST = 1_000_000  # steps between two looks at the clock and at Ctrl-C: some hundredths of a second
CONGESTION_PRICE = 5.0  # of a full fibre, in mean link costs
TOP_SLOT_PENALTY = 0.3  # the share by which the grid's highest slot costs more than its lowest
EMPTY_SLOT_PENALTY = 1e-6  # for each slot of a network without traffic, where it only breaks ties
NEW_SPARE_PRICE, ACTIVATION_PRICE = 0.7, 0.01  # for shared spare, which others may use too; see Prices
HOT, COLD = 0.45, 0.09  # temperatures, in mean prices of a working hop
STAGES, STAGE_MOVES = 10, 25  # from hot to cold, and then again
MIN_CORRECTION_MS = 1e-3  # less may be rounding


class Search:
    """The search for one request in one format. `in_use` is the `slots_used` of a session in service.

    Its tables last only as long as it does.
    """

    _blank: BlankTables | None = None

    def __init__(
        self,
        problem: Problem,
        cut_distances: CutDistances,
        modulation: Modulation | None,
        width: int,
        in_use: int = 0,
    ) -> None:
        book, request, grid = problem.book, problem.request, problem.network.grid.slots
        self.request, self.cut_distances, self.modulation = request, cut_distances, modulation
        self._topology = topology_of(problem.network)
        self.lit_starts: set[int] = set()  # of the transmitters that are in service
        self.pinned_receivers: dict[int, int] = {}  # the starts of those that must stay on them, by number
        in_use = max(in_use, max(book.working + book.dedicated + book.shared, default=0).bit_length())
        self.loaded = in_use > 0
        # Above all traffic, a channel for each receiver and as many to spare are all that a plan can use.
        slots = min(grid, in_use + 2 * width * (len(request.destinations) + 1))
        self._blank = blank_tables(self._topology, len(request.destinations), words=-(-slots // 64))
        self.tables = tables = RouterTables(
            **self._blank.fields,
            **self._topology.commands([request], problem.down),
            fibres=cut_distances.fibres,
            min_km=cut_distances.min_km,
            min_flight=cut_distances.min_flight,
            km_row=cut_distances.km_row,
            spectrum=sparse_spectrum_of(book),
        )
        tables.rng.state = initial_state(problem.options.seed)
        self._topology.describe(tables.demand, request, cut_distances)
        tables.demand.width, tables.demand.reach = width, reach_of(problem.network, modulation)
        tables.scope.slots, tables.scope.words = slots, min(len(tables.starts), (in_use + width) // 64 + 1)
        prices = tables.prices
        prices.congestion = CONGESTION_PRICE * (slots / grid) ** 2
        prices.high_slot_penalty = TOP_SLOT_PENALTY / grid if in_use else EMPTY_SLOT_PENALTY
        prices.new_spare = NEW_SPARE_PRICE if request.shares else 1
        prices.activation = ACTIVATION_PRICE if request.shares else 0
        prices.regenerator = REGENERATOR_PRICE if request.max_outage_ms is None else SLOW_PRICE / 2
        self.converts = self._topology.converts
        tables.receivers["node"] = cut_distances.destinations
        tables.order[:] = cut_distances.min_km[WORKING][cut_distances.destinations].argsort(kind="stable")

    def __del__(self) -> None:
        if self._blank is not None:
            self._blank.release()

    @property
    def found(self) -> bool:
        return self.tables.costs.best < math.inf

    @property
    def too_slow(self) -> bool:
        """Whether the best plan passes the limit on the outage, by the search's own estimate."""
        return bool(self.tables.costs.best_excess > 0)

    @property
    def more_slots_may_help(self) -> bool:
        """If not, every route is open on one channel already."""
        return self.loaded or bool((self.tables.nodes["kind"] != MC).any())

    @property
    def unserved(self) -> str:
        """The destination for which the search last found no path."""
        return self.request.destinations[self.tables.failure.receiver]

    def start_from(self, working: State, cuts: Mapping[str, State], tuned_as: State = ()) -> None:
        """Keep `working` within the working state, and try the states `cuts` first.

        Fixed transmitters and receivers that `working` lacks stay on the slots that they have in `tuned_as`.
        """
        self.tables.buffer.pinned = len(working)
        self.tables.scope.preferred_start = working[0].slot if working else 0
        self.lit_starts = transmitter_slots(working) | transmitter_slots(tuned_as)
        for start in self.lit_starts:
            self.tables.lasers["pinned"].view(np.uint64)[start >> 6] |= np.uint64(1 << (start & 63))
        tuned = receiver_slots(tuned_as) | receiver_slots(working)
        self.pinned_receivers = {
            number: tuned[name] for number, name in enumerate(self.request.destinations) if name in tuned
        }
        rows: list[HopFields] = []
        for cut, state in (("", working), *cuts.items()):
            self.tables.states[CURRENT, self._topology.cut_numbers[cut]] = len(rows), len(state)
            rows += self._topology.rows(self.request, state)
        self._new_buffer(len(rows))[:] = rows

    def limit_transceivers(self, fixed: bool, transmitters: int) -> None:
        self.tables.demand.fixed, self.tables.demand.transmitters = fixed, transmitters
        for number, start in self.pinned_receivers.items() if fixed else ():
            self.tables.receivers[number].first_start = start

    def tune(self, starts: Ints, transmitters: int) -> None:
        """Give up the plans so far, and make the next ones with each receiver on its start."""
        tables = self.tables
        tables.receivers["first_start"] = starts
        self.limit_transceivers(True, transmitters)
        tables.scope.words, tables.scope.windows, tables.scope.rated = len(tables.starts), 0, True
        self._forget_plans()

    def _forget_plans(self) -> None:
        if self.found:
            self.tables.states["count"] = NONE
            self.tables.costs.current = self.tables.costs.best = math.inf
            self.tables.costs.best_excess = 0

    def correct(self, outages: Sequence[Outage]) -> bool:
        """Learn from the true prediction for the best plan. If a search may now do better, give that plan up."""
        cuts, learnt = self.tables.cuts, False
        worst = {outage.cut: outage for outage in sorted(outages, key=lambda outage: outage.ms)}
        for name, outage in sorted(worst.items(), key=lambda item: item[1].ms):
            cut = cuts[self._topology.cut_numbers[name]]
            if outage.ms > self.tables.demand.max_outage and outage.ms > cut.outage + MIN_CORRECTION_MS:
                cut.correction, learnt = cut.correction + outage.ms - cut.outage, True
            self.tables.failure.receiver = self.request.destinations.index(outage.receiver)
        if learnt:
            self._forget_plans()
        return learnt

    def construct(self, plans: int, attempts: int, deadline: float = math.inf) -> bool:
        """Make `plans` plans and keep the best. While there is none, go on up to `attempts`."""
        effort, before = self.tables.effort, int(self.tables.effort.moves)
        while not self.tables.failure.proven and effort.moves - before < (plans if self.found else attempts):
            wanted = plans if self.found else min(plans, attempts)
            self._advance(CONSTRUCT, max(1, wanted + before - effort.moves))
            if self.found and time.monotonic() >= deadline:
                break
        return self.found

    def improve(
        self, moves: float, steps: float, deadline: float = math.inf, while_slow: bool = False
    ) -> None:
        """Anneal in cycles, until the moves, the steps or the time are used up, or it is no longer too slow."""
        effort, working, stage = self.tables.effort, self.tables.states[BEST, WORKING], 0
        moves, steps = moves + int(effort.moves), steps + effort.steps
        fibres = self.tables.hops["fibre"][working.start : working.start + working.count]
        scale = float(self.tables.fibres["price"][fibres].sum()) / max(len(fibres), 1)
        while effort.moves < moves and effort.steps < steps and time.monotonic() < deadline:
            if while_slow and not self.too_slow:
                return
            temperature = scale * HOT * (COLD / HOT) ** (stage % STAGES / (STAGES - 1))
            self._advance(IMPROVE, int(min(STAGE_MOVES, moves - int(effort.moves))), temperature)
            stage += 1

    def reduce_disruption(self, attempts: int) -> None:
        if self.request.protected:
            self._advance(REDUCE_DISRUPTION, attempts)

    def undo_promotion(self) -> None:
        self.tables.states[BEST] = self.tables.states[CURRENT]

    def promote_shortest_state(self) -> bool:
        """Make the shortest state the working one. That takes no new channel: the old one serves the new cuts."""
        tables, states = self.tables, self.tables.states[BEST]
        may_move = len(tables.receivers) == 1 or not self.request.hitless
        if tables.buffer.pinned or not (may_move and self.request.protected):
            return False
        cuts = np.flatnonzero(states["count"] > 0)
        starts = states["start"][cuts]
        ends = starts + states["count"][cuts]
        sums = np.concatenate(([0], tables.fibres["cost"][tables.hops["fibre"][: ends.max()]].cumsum()))
        lengths, working = sums[ends] - sums[starts], tables.hops[starts[WORKING] : ends[WORKING]]
        for place in np.argsort(lengths, kind="stable"):
            if lengths[place] >= lengths[WORKING] - 1e-7:  # less may be rounding
                break
            hops = tables.hops[starts[place] : ends[place]]
            free = tables.starts["free"][hops["slot"] >> 6, hops["fibre"]] >> (hops["slot"] & 63) & 1
            whole = (hops["receiver"] != NONE).sum() == len(tables.receivers)
            if free.all() and whole and (not tables.demand.fixed or _starts(hops) == _starts(working)):
                affecting = tables.link_cuts[tables.fibres["link"][hops["fibre"]]]
                affecting = affecting[(affecting != NONE) & (tables.km_row[affecting] != NONE)]
                old = tables.states[CURRENT] = states.copy()
                states["count"] = NONE
                states[affecting] = old[np.where(old["count"][affecting] == NONE, WORKING, affecting)]
                states[WORKING] = old[cuts[place]]
                return True
        return False

    def _advance(self, phase: int, moves: int, temperature: float = 0.0) -> None:
        advance(self.tables, phase, moves, BURST, temperature)
        if self.tables.buffer.full or 2 * self.tables.buffer.top > len(self.tables.hops):
            self._compact()

    def _compact(self) -> None:
        """Drop from `hops` the states that no plan has any more."""
        hops, states, pinned = self.tables.hops, self.tables.states[CURRENT:], self.tables.buffer.pinned
        counts = np.maximum(states["count"], 0).ravel()
        starts = pinned + np.cumsum(counts) - counts
        places = np.repeat(states["start"].ravel() - starts, counts) + pinned + np.arange(counts.sum())
        states["start"] = starts.reshape(states.shape)
        self._new_buffer(pinned + len(places))[:] = np.concatenate((hops[:pinned], hops[places]))

    def _new_buffer(self, count: int) -> Table[HopRow]:
        """Replace `hops` with a table that has ample room after `count` rows, and return those to be filled."""
        buffer = self.tables.buffer
        hops = empty(HopRow, max(len(self.tables.hops) * (4 if buffer.full else 1), 8 * count))
        self.tables, buffer.top, buffer.full = self.tables._replace(hops=hops), count, False
        return hops[:count]

    def plan(self) -> Plan:
        """The best plan found."""
        hops, states = self.tables.hops, self.tables.states[BEST]
        cuts = np.flatnonzero(states["count"] != NONE)
        extents = zip(cuts.tolist(), states[cuts].tolist(), strict=True)
        rows = {cut: hops[start : start + count].tolist() for cut, (start, count) in extents}
        return self._topology.plan(self.request, self.modulation, int(self.tables.demand.width), rows)


def _starts(state: Table[HopRow]) -> set[int]:
    """Those that leave the source."""
    return set(state["slot"][state["parent"] == NONE].tolist())
