"""One search, seen from Python: set up the tables, run the compiled moves in short bursts, read the plan."""

import math
import time
from collections.abc import Mapping

import numpy as np

from lightgrove.model import Hop, Modulation, Plan, Request, State

from ..arrays import Spectrum
from .anneal import BUILD, IMPROVE, POLISH, SCOUT, advance
from .job import BEST, CURRENT, DRAFT, HOP, LABEL, LANE, NONE, NOW, QUEUED, RECEIVER, RUN, WORKING, Job, Table
from .lanes import open_lanes
from .layout import SLACK_KM, Layout, Outlook, reach_of

BURST = 1_000_000  # steps between two looks at the clock and at Ctrl-C: some hundredths of a second
KNOB = np.array(
    [3, 0, 0.5, 0.5, 4, 3, 0.4, 0.3, 2, 0.5, 0.5, 1.0, 2, 0.2, 0.2, 0.3, 0.5, 0.2, 1, 1, 0, 0, 0, 0], float
)
P = dict(
    toll=2.0,
    tilt=0.3,
    spare=1.0,
    call=0.01,
    scouts=24,
    hot=0.5,
    cold=0.05,
    cycle=300,
    builds=4,
    moves=1200,
    work=2e6,
)


class Search:
    """The search for one request in one format, on the first `slots` slots of a spectrum."""

    def __init__(
        self,
        layout: Layout,
        request: Request,
        outlook: Outlook,
        modulation: Modulation | None,
        width: int,
        spectrum: Spectrum,
        slots: int,
        seed: int,
    ) -> None:
        self.layout, self.request, self.spectrum = layout, request, spectrum
        self.modulation, self.width = modulation, width
        fibres, nodes, cuts, count = (
            len(layout.fibres),
            len(layout.nodes),
            len(layout.cuts),
            len(outlook.goals),
        )
        words = -(-slots // 64)
        self.now = now = np.zeros(1, NOW)[0]
        now["source"], now["width"], now["slots"] = layout.network.node_number[request.source], width, slots
        now["reach"], now["horizon"] = reach_of(modulation) + SLACK_KM, outlook.horizon
        now["shares"], now["hitless"], now["dice"] = request.shares, request.hitless, hash((seed,)) >> 2
        now["current"] = now["best"] = np.inf
        now["words"], now["scouts"], now["toll"] = words, P["scouts"], P["toll"]
        now["spare_price"], now["call_price"] = (P["spare"], P["call"]) if request.shares else (1, 0)
        receivers = np.zeros(count, RECEIVER)
        receivers["node"] = outlook.goals
        longest = count * nodes + fibres
        labels = min(64 * words * (fibres + 1), 2**21) + 5 * fibres * words
        runs = np.zeros((3, cuts), RUN)
        runs["size"] = NONE
        self.job = Job(
            now=now,
            fibres=outlook.fibres,
            nodes=layout.nodes.copy(),
            entering=layout.graph.entering,
            cuts=layout.cuts.copy(),
            members=layout.members,
            threats=layout.threats,
            receivers=receivers,
            order=np.argsort(outlook.far[0, outlook.goals], kind="stable"),
            row=outlook.row,
            far=outlook.far,
            shared=spectrum.shared.view(np.int64),
            called=spectrum.called.view(np.int64),
            lanes=np.zeros((words + 1, fibres), LANE)[:words],
            settled=np.zeros((words, nodes), np.int64),
            labels=np.empty(labels, LABEL),
            queue=np.empty(labels + 1, QUEUED),
            draft=np.empty(longest, DRAFT),
            places=np.empty(longest, np.int64),
            hops=np.empty(1 << 14, HOP),
            runs=runs,
            listed=np.empty(cuts, np.int64),
            homes=np.empty(64 * words, QUEUED),
            knob=KNOB,
        )

    @property
    def found(self) -> bool:
        return bool(self.now["best"] < np.inf)

    @property
    def hopeless(self) -> bool:
        """Whether it is proven that the request cannot be served in this format."""
        return bool(self.now["hopeless"])

    @property
    def stuck(self) -> str:
        return self.request.destinations[self.now["stuck"]]

    def start_from(self, working: State, cuts: Mapping[str, State]) -> None:
        """Keep `working` within the working state, and try the states `cuts` first."""
        self.now["pinned"] = len(working)
        place = {name: number for number, name in enumerate(self.request.destinations)}
        fibre_from, rows = self.layout.network.fibre_from, []
        for cut, state in ((WORKING, working), *((self.layout.names.index(c), s) for c, s in cuts.items())):
            self.job.runs[CURRENT, cut] = len(rows), len(state)
            for link, tail, head, slot, parent, drop in state:
                feeder = NONE if parent is None else parent
                rows.append((fibre_from[link, tail].number, slot, feeder, place[head] if drop else NONE))
        self._rehouse(np.array(rows, HOP), 0)
        self.now["home"] = working[0].slot if working else 0

    def build(self, builds: int, tries: int) -> bool:
        """Make `builds` plans and keep the best. While there is none, go on up to `tries`."""
        spectrum = self.spectrum
        open_lanes(self.job, spectrum.working.view(np.int64), spectrum.dedicated.view(np.int64))
        advance(self.job, SCOUT, 0, 0, 0.0)
        while not self.hopeless and self.now["moves"] < (builds if self.found else tries):
            self._advance(BUILD, max(1, builds - self.now["moves"]), BURST, 0.0)
        return self.found

    def improve(self, moves: float, work: float, deadline: float = math.inf) -> None:
        """Anneal in cycles, until the moves, the steps or the time are used up."""
        now, stages = self.now, 10
        moves, work = moves + now["moves"], work + now["work"]
        cycle = P["cycle"]
        stage = 0
        while now["moves"] < moves and now["work"] < work and time.monotonic() < deadline:
            heat = P["hot"] * (P["cold"] / P["hot"]) ** (stage % stages / (stages - 1))
            self._advance(IMPROVE, int(min(cycle // stages, moves - now["moves"])), BURST, heat)
            stage += 1

    def polish(self, tries: int) -> None:
        if self.request.protected:
            self._advance(POLISH, tries, 0, 0.0)

    def _advance(self, phase: int, moves: int, work: int, heat: float) -> None:
        advance(self.job, phase, moves, work, heat)
        if self.now["cramped"] or 2 * self.now["top"] > len(self.job.hops):
            self._tidy()

    def _tidy(self) -> None:
        """Drop the states that no plan has any more, and make room if that is not enough."""
        job, runs = self.job, self.job.runs[CURRENT:]
        sizes = np.maximum(runs["size"], 0).ravel()
        starts = self.now["pinned"] + np.cumsum(sizes) - sizes
        places = (
            np.repeat(runs["start"].ravel() - starts, sizes) + self.now["pinned"] + np.arange(sizes.sum())
        )
        runs["start"] = starts.reshape(runs.shape)
        live = np.concatenate((job.hops[: self.now["pinned"]], job.hops[places]))
        self._rehouse(live, len(job.hops) * (4 if self.now["cramped"] else 1))

    def _rehouse(self, live: Table, room: int) -> None:
        hops = np.empty(max(room, len(self.job.hops), 8 * len(live)), HOP)
        hops[: len(live)] = live
        self.job = self.job._replace(hops=hops)
        self.now["top"], self.now["cramped"] = len(live), False

    def states(self) -> dict[int, State]:
        """The best plan's states by cut number."""
        ends, hops, made = self.layout.ends, self.job.hops, {}
        runs = self.job.runs[BEST]
        states: dict[int, State] = {}
        for cut in np.flatnonzero(runs["size"] != NONE).tolist():
            start, size = runs[cut].item()
            rows = hops[start : start + size].tolist()
            for row in rows:
                if row not in made:
                    fibre, slot, parent, receiver = row
                    made[row] = Hop(*ends[fibre], slot, None if parent == NONE else parent, receiver != NONE)
            states[cut] = tuple([made[row] for row in rows])
        return states

    def plan(self) -> Plan:
        return plan_of(self.layout, self.request, self.modulation, self.width, self.states())


def plan_of(
    layout: Layout, request: Request, modulation: Modulation | None, width: int, states: dict[int, State]
) -> Plan:
    cuts = {layout.names[cut]: state for cut, state in states.items() if cut != WORKING}
    exposed = {}
    for cut, state in cuts.items() if request.partial else ():
        served = {hop.head for hop in state if hop.drop}
        if dark := tuple(name for name in request.survivors(cut) if name not in served):
            exposed[cut] = dark
    name = modulation.name if modulation else None
    cost = Plan(request, width, name, states[WORKING], cuts).cost(layout.network)
    return Plan(request, width, name, states[WORKING], cuts, cost, exposed)
