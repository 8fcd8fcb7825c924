"""One restart of the planner: from plans that fit together, lower the slot limit for as long as they still do."""

import math
import time
from collections.abc import Sequence

import numpy as np

from lightgrove.model import Network, Plan
from lightgrove.model.plan import receiver_slots, transmitter_slots

from ...common.compiled.arrays import reach_of
from ...common.compiled.records import NONE, Matrix, Table, clone, single_records, table, zeros
from ..rng import initial_state
from ..router.tuning import Tuning, tunings
from ..tables import UNLIMITED, WORKING, Extent
from ..topology import HOP_FIELDS, HopFields, format_of, topology_of, unavailable_cells
from .negotiation import negotiate
from .tables import EXCLUSIVE, LAYERS, Format, PlannedDemand, PlannedHop, PlannerTables, Visit

BURST = 200_000  # steps between two looks at the clock
MAX_BYTES = 2**31
VISITS_PER_NODE = 16  # on average, the most that one path search makes
ROOM_FACTOR, EXTRA_ROOM = 4, 256  # how far the number of hops in a plan may grow
FREE_PRICE, COST_PRICE, MAX_COST = 30, 2, 10  # a free slot's price, and what each mean link cost adds
P_IDLE_MOVE = 0.05  # see Negotiation
EASY_ROUNDS = 8  # after a limit that was met in fewer rounds of turns, the next drops further
SHORTENING_MOVES = 30  # for each demand


def _unit(network: Network, plans: Sequence[Plan]) -> int:
    """The slots that the planner counts as one: where it divides every width, finer steps gain nothing."""
    # Unavailable spectrum may put the starts anywhere.
    starts = {slot for plan in plans for *_, slot in plan.channels()}
    return math.gcd(*starts, *(width for plan in plans for _, width in plan.request.formats(network)))


def fits_in_memory(network: Network, plans: Sequence[Plan]) -> bool:
    """Whether the tables for these plans fit in MAX_BYTES."""
    slots = max(plan.slots_used for plan in plans) // _unit(network, plans)
    fibre_bytes, node_bytes = len(network.links) + 4 * (LAYERS + 1), 4 * (3 + VISITS_PER_NODE)
    return slots * (len(network.fibres) * fibre_bytes + len(network.nodes) * node_bytes) <= MAX_BYTES


def keeps_its_starts(plan: Plan) -> bool:
    """Whether the receivers are fixed, and on just the slots of the transmitters, as the planner's moves need."""
    starts = set(receiver_slots(plan.working).values())
    return not plan.retunes and starts == transmitter_slots(plan.working) and plan.transmitters == len(starts)


class Descent:
    """`best` holds the demands and hops of the last plans that did not clash. They use `slots` units."""

    def __init__(self, network: Network, plans: Sequence[Plan], seed: tuple[int, int]) -> None:
        self.topology, self.plans, self.unit = topology_of(network), plans, _unit(network, plans)
        self.slots = max(plan.slots_used for plan in plans) // self.unit
        self._cut_distances = [self.topology.distances_of(plan) for plan in plans]
        self.tables = tables = self._new_tables()
        tables.rng.state = initial_state(*seed)
        tables.fibres["price"] = FREE_PRICE + COST_PRICE * np.minimum(tables.fibres["cost"], MAX_COST)
        tables.negotiation.slot_limit, tables.negotiation.p_idle_move = self.slots, P_IDLE_MOVE
        tables.negotiation.converters = any(node.converter for node in network.nodes)
        self.allow(Tuning.ONE)
        self.best = tables.demands.copy(), tables.hops.copy()
        self._occupy()

    def _occupy(self) -> None:
        occupancy = self.tables.occupancy.view(np.ndarray)
        occupancy[:, EXCLUSIVE] = unavailable_cells(self.topology.network, occupancy.shape[2], self.unit)
        negotiate(self.tables, 0, 0, True)

    def _new_tables(self) -> PlannerTables:
        network, found, slots = self.topology.network, self._cut_distances, self.slots
        demands, formats, hops = self._demands()
        fibres, nodes, room = clone(self.topology.fibres), len(network.nodes), demands["room"].max()
        km_row = np.array([each.km_row for each in found])
        first_rows = np.cumsum([0, *(len(each.min_km) for each in found[:-1])])
        receivers = max(len(each.destinations) for each in found)
        return PlannerTables(
            **single_records(PlannerTables) | self.topology.shared_tables(receivers, room),
            **self.topology.commands(plan.request for plan in self.plans if plan.request.max_outage_ms),
            fibres=fibres,
            min_km=table(float, np.concatenate([each.min_km for each in found])),
            min_flight=zeros(float, 1, 1),
            closed=table(bool, [each.fibres["down"] for each in found]),
            tree=zeros(PlannedHop, room),
            demands=demands,
            formats=formats,
            destinations=table(int, np.concatenate([each.destinations for each in found])),
            km_row=table(int, np.where(km_row == NONE, NONE, km_row + first_rows[:, None])),
            hops=hops,
            trial=zeros(PlannedHop, room),
            old_states=zeros(Extent, km_row.shape[1]),
            occupancy=zeros(np.float32, len(fibres), LAYERS, slots),
            activated=zeros(np.uint8, len(network.links), len(fibres), slots),
            slot_prices=zeros(np.int32, slots),
            prices=zeros(np.int32, len(fibres), slots),
            ratings=zeros(float, slots),
            labels=zeros(np.int32, nodes, 3, slots),
            visits=zeros(Visit, VISITS_PER_NODE * nodes),
            visit_via=zeros(np.int32, VISITS_PER_NODE * nodes, slots),
        )

    def _demands(self) -> tuple[Table[PlannedDemand], Matrix[Format], Table[PlannedHop]]:
        topology, network, first, start, blocks = self.topology, self.topology.network, 0, 0, []
        demands = zeros(PlannedDemand, len(self.plans))
        formats = zeros(Format, len(self.plans), len(network.formats) + 1)
        for demand, row, plan, found in zip(demands, formats, self.plans, self._cut_distances, strict=True):
            topology.describe(demand, plan.request, found)
            used = format_of(network, plan)
            if used not in found.formats:
                found.formats.append(used)
            demand.format, demand.formats = found.formats.index(used), len(found.formats)
            row[: demand.formats] = [
                (width // self.unit, reach_of(network, each)) for each, width in found.formats
            ]
            demand.width, demand.reach = row[demand.format].width, row[demand.format].reach
            hops = [
                (topology.cut_numbers[cut or ""], *hop)
                for cut, state in plan.states()
                for hop in topology.rows(plan.request, state)
            ]
            demand.first, demand.end = first, first + len(found.destinations)
            demand.start, demand.count, demand.room = start, len(hops), ROOM_FACTOR * len(hops) + EXTRA_ROOM
            first, start = demand.end, start + demand.room
            blocks.append(block := zeros(PlannedHop, demand.room))
            block[["cut", *HOP_FIELDS]][: len(hops)] = hops
            block["slot"] //= self.unit
        return demands, formats, table(PlannedHop, np.concatenate(blocks))

    def allow(self, tuning: Tuning, as_stated: bool = False) -> None:
        """Let each demand go as far as this, or with `as_stated` up to a number of transmitters that it states."""
        for demand, plan in zip(self.tables.demands, self.plans, strict=True):
            request, allowed = plan.request, tunings(self.topology.network, plan.request)
            most = request.max_transmitters
            free = most is None and Tuning.FREE in allowed and Tuning.FREE in (tuning, allowed[0])
            # Only for single links that leave nobody dark is the estimate of the outage never too low.
            unchecked = request.max_outage_ms is not None and (
                request.risks or request.nodes or request.partial
            )
            regenerated = plan.regenerators > 0
            demand.rigid = (
                unchecked or regenerated or request.one_plus_one or not (free or keeps_its_starts(plan))
            )
            demand.fixed = not (free or demand.rigid)
            more = tuning is not Tuning.ONE or (as_stated and most is not None)
            demand.transmitters = (most or UNLIMITED) if more else plan.transmitters
            if demand.rigid:
                demand.formats, demand.max_outage = 1, math.inf

    def descend(self, bound: int, moves: float, steps: float, deadline: float) -> None:
        """Stop at `bound` slots, or when the moves, the steps or the time are used up."""
        tables, negotiation, effort, stride = self.tables, self.tables.negotiation, self.tables.effort, 1
        bound //= self.unit
        while self.slots > bound:
            limit, turns = max(bound, self.slots - stride), negotiation.turns
            negotiation.slot_limit, negotiation.clash_free_turns = limit, 0
            while negotiation.clash_free_turns < len(self.plans):
                if effort.moves >= moves or effort.steps >= steps or time.monotonic() >= deadline:
                    return
                negotiate(tables, int(min(moves, 2**62)), effort.steps + BURST, False)
            self.best, self.slots = (tables.demands.copy(), tables.hops.copy()), limit
            easy = negotiation.turns - turns < EASY_ROUNDS * len(self.plans)
            stride = stride + 1 if easy else max(1, stride // 2)

    def fit(self, tuning: Tuning, slots: int, moves: float, steps: float, deadline: float) -> bool:
        """Allow a tuning, to get down to `slots`. If that is of no avail, the plans stay as they were."""
        before, effort = (self.best, self.slots), self.tables.effort
        self.allow(tuning)
        self.descend(slots, effort.moves + moves, effort.steps + steps, deadline)
        if self.slots * self.unit > slots:
            self.best, self.slots = before
            self._resume(P_IDLE_MOVE)
        return self.slots * self.unit <= slots

    def _resume(self, p_idle_move: float) -> PlannerTables:
        """Go on from the best plans, with no history."""
        # Unlike filling the old table, a new one leaves most of its pages untouched.
        self.tables = tables = self.tables._replace(activated=zeros(np.uint8, *self.tables.activated.shape))
        tables.demands[:], tables.hops[:] = self.best
        tables.occupancy.fill(0)
        tables.negotiation.slot_limit, tables.negotiation.p_idle_move = self.slots, p_idle_move
        self._occupy()
        return tables

    def shorten(self, deadline: float) -> None:
        """Rid the best plans of the detours that earlier clashes left them with."""
        tables = self._resume(1)
        moves = tables.effort.moves + SHORTENING_MOVES * len(self.plans)
        while tables.effort.moves < moves and time.monotonic() < deadline:
            tables.negotiation.clash_free_turns = 0
            negotiate(tables, moves, tables.effort.steps + BURST, False)
        self.best = tables.demands, tables.hops

    def result(self) -> list[Plan]:
        network, (demands, hops), plans = self.topology.network, self.best, []
        for demand, plan, found in zip(demands, self.plans, self._cut_distances, strict=True):
            rows = hops[["cut", *HOP_FIELDS]][demand.start : demand.start + demand.count].tolist()
            states: dict[int, list[HopFields]] = {}
            for cut, fibre, slot, parent, receiver, regenerated in rows:
                states.setdefault(cut, []).append((fibre, slot * self.unit, parent, receiver, regenerated))
            for cut in plan.request.cuts(network, (network.fibres[hop[0]].link for hop in states[WORKING])):
                states.setdefault(self.topology.cut_numbers[cut], [])  # it leaves nobody to serve
            plans.append(self.topology.plan(plan.request, *found.formats[demand.format], states))
        return plans
