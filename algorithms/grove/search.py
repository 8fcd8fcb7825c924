"""One search, seen from Python: set up the tables, run the compiled moves in short bursts, read the plan."""

import math
import time
from collections.abc import Mapping
from functools import cache
from itertools import starmap

import numpy as np

from lightgrove.model import Modulation, Plan, Request, State

from ..common.arrays import Spectrum
from .anneal import BUILD, IMPROVE, POLISH, SCOUT, advance
from .job import BEST, CURRENT, DRAFT, HOP, LABEL, LANE, NONE, NOW, QUEUED, RECEIVER, RUN, WORKING, Job, Table
from .lanes import open_lanes
from .layout import SLACK_KM, HopRow, Layout, Outlook, reach_of

BURST = 1_000_000  # steps between two looks at the clock and at Ctrl-C: some hundredths of a second
TOLL = 5.0  # on a full fibre, in mean link costs
SPARE_PRICE = 0.7  # of new shared spare against working light, since others may come to share it
CALL_PRICE = 0.01  # of lighting shared spare in one more cut, which others then cannot
HOT, COLD = 0.45, 0.09  # in prices of a working hop
STAGES, STAGE_MOVES = 10, 25  # from hot to cold, and then again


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
        fibres, nodes, cuts, count = map(len, (layout.fibres, layout.nodes, layout.cuts, outlook.goals))
        words = -(-slots // 64)
        self.now = now = np.zeros(1, NOW)[0]
        now["source"], now["width"], now["slots"] = layout.network.node_number[request.source], width, slots
        now["reach"], now["horizon"] = reach_of(modulation) + SLACK_KM, outlook.horizon
        now["shares"], now["hitless"], now["dice"] = request.shares, request.hitless, hash((seed,)) >> 2
        now["current"] = now["best"] = np.inf
        now["words"], now["toll"] = words, TOLL
        now["spare_price"], now["call_price"] = (SPARE_PRICE, CALL_PRICE) if request.shares else (1, 0)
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
        return self.request.destinations[int(self.now["stuck"])]

    def start_from(self, working: State, cuts: Mapping[str, State]) -> None:
        """Keep `working` within the working state, and try the states `cuts` first."""
        self.now["pinned"] = len(working)
        rows: list[HopRow] = []
        for cut, state in (("", working), *cuts.items()):
            self.job.runs[CURRENT, self.layout.numbers[cut]] = len(rows), len(state)
            rows += self.layout.rows(self.request, state)
        self._rehouse(np.array(rows, HOP), 0)
        self.now["home"] = working[0].slot if working else 0

    def build(self, builds: int, tries: int, deadline: float = math.inf) -> bool:
        """Make `builds` plans and keep the best. While there is none, go on up to `tries`."""
        spectrum = self.spectrum
        open_lanes(self.job, spectrum.working.view(np.int64), spectrum.dedicated.view(np.int64))
        advance(self.job, SCOUT, 0, 0, 0.0)
        while not self.hopeless and self.now["moves"] < (builds if self.found else tries):
            self._advance(BUILD, max(1, builds - self.now["moves"]), BURST, 0.0)
            if self.found and time.monotonic() >= deadline:
                break
        return self.found

    def improve(self, moves: float, work: float, deadline: float = math.inf) -> None:
        """Anneal in cycles, until the moves, the steps or the time are used up."""
        now, stage = self.now, 0
        moves, work = moves + now["moves"], work + now["work"]
        start, size = self.job.runs[BEST, WORKING].item()
        prices = self.job.fibres["price"][self.job.hops["fibre"][start : start + size]]
        scale = float(prices.sum()) / max(size, 1)
        while now["moves"] < moves and now["work"] < work and time.monotonic() < deadline:
            heat = scale * HOT * (COLD / HOT) ** (stage % STAGES / (STAGES - 1))
            self._advance(IMPROVE, int(min(STAGE_MOVES, moves - now["moves"])), BURST, heat)
            stage += 1

    def polish(self, tries: int) -> None:
        if self.request.protected:
            if not self.now["pinned"] and (len(self.job.receivers) == 1 or not self.request.hitless):
                self._work_on_the_shortest()
            self._advance(POLISH, tries, 0, 0.0)

    def _work_on_the_shortest(self) -> None:
        """Make the shortest state the working one. That takes no new channel: the old one covers new cuts."""
        job, runs = self.job, self.job.runs[BEST]
        cuts = np.flatnonzero(runs["size"] > 0)
        starts, ends = runs["start"][cuts], runs["start"][cuts] + runs["size"][cuts]
        sums = np.concatenate(([0], job.fibres["cost"][job.hops["fibre"][: ends.max()]].cumsum()))
        lengths = sums[ends] - sums[starts]
        for place in np.argsort(lengths, kind="stable"):
            if lengths[place] >= lengths[0] - 1e-7:
                return
            hops = job.hops[starts[place] : ends[place]]
            free = job.lanes["free"][hops["slot"] >> 6, hops["fibre"]] >> (hops["slot"] & 63) & 1
            if free.all() and (hops["receiver"] != NONE).sum() == len(job.receivers):
                threats = job.threats[job.fibres["link"][hops["fibre"]], 1:]
                threats = threats[(threats != NONE) & (job.row[threats] != NONE)]
                old = runs.copy()
                runs["size"] = NONE
                runs[threats] = old[np.where(old["size"][threats] == NONE, WORKING, threats)]
                runs[WORKING] = old[cuts[place]]
                return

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
        hop, hops, runs = cache(self.layout.hop), self.job.hops, self.job.runs[BEST]
        states: dict[int, State] = {}
        for cut in np.flatnonzero(runs["size"] != NONE).tolist():
            start, size = runs[cut].item()
            states[cut] = tuple(starmap(hop, hops[start : start + size].tolist()))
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
