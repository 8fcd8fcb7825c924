"""Blocking under dynamic traffic, from independent seeded replications."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lightgrove.algorithms import Options, get_method
from lightgrove.algorithms.admission import check_demands, check_solver
from lightgrove.algorithms.common.compiled.records import Floats, Ints
from lightgrove.algorithms.common.views import with_unknown_out_of_reach
from lightgrove.algorithms.registry import DEFAULT, warmed
from lightgrove.model import InputError, Network, Plan, Request
from lightgrove.model.book import unavailable_masks
from lightgrove.model.elements import NODE_CUT
from lightgrove.model.generators import IntRange, random_demands
from lightgrove.model.request import excluded_cuts

from ..stats import Interval, mean_interval, rate_interval, ratio_interval
from .engines import Admissions, Engine, available_slots, from_reservations, on_arrival

BATCH = 2000  # arrivals drawn at a time, which bounds memory
WAVELENGTH_GBPS = 100  # what a request without a bit rate weighs in bandwidth blocking
MAX_REPLICATIONS = 100_000
MIN_LOAD, MAX_LOAD = 1e-9, 1e9
WARMUP_PARTS, WARMUP_HOLDING_TIMES, MAX_WARMUP = 10, 10, 10_000  # see _default_warmup


@dataclass(frozen=True)
class Traffic:
    """What arrives. Sessions hold for an exponential time of mean 1.

    If `finite`, each of `demands` is a source that asks at rate `load` while it is idle. Otherwise
    arrivals are Poisson, `load` Erlangs in all: each is one of `demands`, or without those a random
    request with `destinations`, `gbps` and the other `fields` of Request, such as its protection.
    """

    load: float
    demands: Sequence[Request] = ()
    finite: bool = False
    destinations: IntRange = 1
    gbps: IntRange | None = None
    fields: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not MIN_LOAD <= self.load <= MAX_LOAD:
            raise InputError(f"the load must be from {MIN_LOAD:g} to {MAX_LOAD:g}, not {self.load:g}")
        if self.finite and not self.demands:
            raise InputError("the finite-source model needs demands, which are its sources")

    def random_requests(self, network: Network, count: int, seed: int) -> list[Request]:
        if self.fields.get("exclude"):  # no session begins or ends at an excluded node
            cuts = excluded_cuts(network, self.fields["exclude"])
            network = Network(tuple(node for node in network.nodes if NODE_CUT + node.name not in cuts), ())
        drawn = random_demands(network, count, self.destinations, self.gbps, seed)
        return [Request(each.source, each.destinations, each.gbps, **self.fields) for each in drawn]

    def samples(self, network: Network) -> Sequence[Request]:
        """Requests of every kind that arrives."""
        return self.demands or self.random_requests(network, 1, 0)


@dataclass(frozen=True)
class Replication:
    """One run from an empty network: a task that holds all that its result depends on."""

    network: Network
    traffic: Traffic
    algorithm: str
    options: Options
    number: int
    arrivals: int
    warmup: int
    general: bool = False
    reservations: Sequence[Plan] | None = None

    @property
    def engine(self) -> str:
        if self.reservations is not None:
            return "preplanned"
        # The compiled loop builds no plans, so it cannot check them, and it starts from an empty, plain grid.
        network, samples = self.network, self.traffic.samples(self.network)
        limited = any(one.max_outage_ms or one.max_latency_ms or one.exclude for one in samples)
        plain = not (limited or network.modes or network.grid.guard_slots or any(unavailable_masks(network)))
        return "compiled" if self.algorithm == "appf" and plain and not self.general else "general"


class Batch(NamedTuple):
    """Consecutive arrivals, as `Engine.run` describes them."""

    requests: Sequence[Request]
    decisions: Ints
    integrals: Floats
    counted: bool


class Sums(NamedTuple):
    """One replication's sums after the warm-up, then its time averages, and its CPU time in all."""

    arrivals: int
    blocked: int
    gbps: float
    blocked_gbps: float
    sessions: float
    working_slots: float
    spare_slots: float
    seconds: float


@dataclass(frozen=True)
class Simulated:
    """Estimates with 95% intervals. `utilisation` counts working and spare slots, of all slots."""

    load: float
    engine: str
    replications: int
    arrivals: int
    warmup: int
    blocked: int
    blocking: Interval
    bandwidth_blocking: Interval
    utilisation: Interval
    spare_ratio: Interval
    sessions: Interval
    seconds: float

    @property
    def arrivals_per_second(self) -> float:
        """On one core, warm-up included."""
        return (self.arrivals + self.warmup * self.replications) / max(self.seconds, 1e-9)


def simulate(
    network: Network,
    traffic: Traffic,
    algorithm: str = DEFAULT,
    options: Options | None = None,
    arrivals: int = 10_000,
    warmup: int | None = None,
    replications: int = 5,
    general: bool = False,
    reservations: Sequence[Plan] | None = None,
) -> Simulated:
    """Estimate blocking. Time is linear in the arrivals, and memory does not grow with them.

    Parameters
    ----------
    network : Network
        Each replication starts with it empty.
    traffic : Traffic
        What arrives.
    algorithm : str
        The method that routes each arrival.
    options : Options, optional
        For the method. Replications go through `mapper`, and depend on `seed` alone.
    arrivals : int
        How many are counted, over all replications.
    warmup : int, optional
        How many each replication discards first.
    replications : int
        Independent runs, which give the intervals.
    general : bool
        Keeps `appf` off its compiled loop.
    reservations : sequence of Plan, optional
        Finite sources switch these plans on and off, instead of being routed.

    Returns
    -------
    Simulated
        The estimates.

    Raises
    ------
    InputError
        If a count is out of range, or the reservations are not those of the demands.
    Unsupported
        If the method cannot serve the traffic on this network.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> link = Network.from_links([Link("a", "b")]).with_slots(8)
    >>> two = [Request("a", ("b",), id=name, protection="none") for name in "xy"]
    >>> simulate(link, Traffic(5, two, finite=True), "dsh", arrivals=100).blocked
    0
    """
    options = options or Options()
    if not 1 <= replications <= MAX_REPLICATIONS:
        raise InputError(f"replications must be 1 to {MAX_REPLICATIONS}, not {replications}")
    if arrivals < replications:
        raise InputError(f"{replications} replications need at least as many arrivals, not {arrivals}")
    if warmup is None:
        warmup = _default_warmup(traffic, arrivals // replications)
    if warmup < 0:
        raise InputError(f"the warm-up cannot be negative, as {warmup} is")
    traffic = replace(traffic, fields={"protection": get_method(algorithm).protections[0], **traffic.fields})
    check_traffic(network, traffic, algorithm, options)
    if reservations is not None:
        _check_reservations(traffic, reservations)
    sequential = replace(options, workers=1, mapper=map)
    first = Replication(network, traffic, algorithm, sequential, 0, 0, warmup, general, reservations)
    if first.engine == "compiled":
        _engine(first)  # compiles once, before the workers all would
    each, more = divmod(arrivals, replications)
    runs = (replace(first, number=n, arrivals=each + (n < more)) for n in range(replications))
    return summarise(first, list(options.mapper(replicate, runs)))


def check_traffic(network: Network, traffic: Traffic, algorithm: str, options: Options) -> None:
    """Raise InputError unless the method can serve this traffic with these options."""
    method = get_method(algorithm)
    check_demands(method, network, traffic.samples(network))
    check_solver(method, options)


def _default_warmup(traffic: Traffic, arrivals: int) -> int:
    """A part of a replication, or the arrivals of some holding times without blocking if that is more."""
    rate = traffic.load * (len(traffic.demands) / (1 + traffic.load) if traffic.finite else 1)
    return max(arrivals // WARMUP_PARTS, min(math.ceil(WARMUP_HOLDING_TIMES * rate), MAX_WARMUP))


def _check_reservations(traffic: Traffic, reservations: Sequence[Plan]) -> None:
    if not traffic.finite:
        raise InputError("a pre-planned network holds one plan a demand, so it needs the finite-source model")
    demands = {request.id: request for request in traffic.demands}
    if len(demands) < len(traffic.demands):
        raise InputError("pre-planned demands need distinct ids")
    for plan in reservations:
        if demands.get(plan.request.id) != plan.request:
            raise InputError(f"the reservation {plan.request.id!r} is for none of the demands")


def _engine(run: Replication) -> Engine:
    network, traffic = run.network, run.traffic
    sources = len(traffic.demands) if traffic.finite else 0
    if run.reservations is not None:
        serve = from_reservations(network, traffic.demands, run.reservations)
    elif run.engine == "general":
        warmed(run.algorithm)
        serve = on_arrival(run.algorithm, run.options)
    else:
        from lightgrove.algorithms.appf.events import EventLoop

        return EventLoop(with_unknown_out_of_reach(network, traffic.samples(network)), traffic.load, sources)
    return Admissions(network, traffic.load, sources, serve)


def batches(run: Replication, engine: Engine | None = None) -> Iterator[Batch]:
    """Every decision of a replication. Poisson requests come in the same order whatever the method."""
    engine, traffic = engine or _engine(run), run.traffic
    offers, events = (np.random.default_rng([run.options.seed, run.number, stream]) for stream in range(2))
    for counted, total in ((False, run.warmup), (True, run.arrivals)):
        for done in range(0, total, BATCH):
            count, requests = min(BATCH, total - done), traffic.demands
            if not requests:
                requests = traffic.random_requests(run.network, count, int(offers.integers(2**63)))
                picks = np.arange(count, dtype=np.int64)
            else:
                picks = offers.integers(len(requests), size=0 if traffic.finite else count, dtype=np.int64)
            decisions = np.zeros((count, 3), np.int64)
            integrals = engine.run(requests, picks, events.random(2 * count + engine.active), decisions)
            yield Batch(requests, decisions, integrals, counted)


def replicate(run: Replication) -> Sums:
    engine = _engine(run)
    started = time.thread_time()
    blocked, gbps, blocked_gbps, integrals = 0, 0.0, 0.0, np.zeros(4)
    for batch in batches(run, engine):
        if batch.counted:
            rates = np.array([request.gbps or WAVELENGTH_GBPS for request in batch.requests], np.float64)
            offered, is_blocked = rates[batch.decisions[:, 0]], batch.decisions[:, 1] < 0
            blocked += int(is_blocked.sum())
            gbps += float(offered.sum())
            blocked_gbps += float(offered[is_blocked].sum())
            integrals += batch.integrals
    sessions, working, spare = (integrals[1:] / integrals[0]).tolist()
    seconds = time.thread_time() - started
    return Sums(run.arrivals, blocked, gbps, blocked_gbps, sessions, working, spare, seconds)


def summarise(run: Replication, sums: Sequence[Sums]) -> Simulated:
    """The estimates from replications like `run`. One replication gives no intervals."""
    arrivals, blocked, gbps, blocked_gbps, sessions, working, spare, seconds = zip(*sums, strict=True)
    capacity = max(1, available_slots(run.network))
    blocking = rate_interval(blocked, arrivals)
    return Simulated(
        load=run.traffic.load,
        engine=run.engine,
        replications=len(sums),
        arrivals=sum(arrivals),
        warmup=run.warmup,
        blocked=sum(blocked),
        blocking=blocking if len(sums) > 1 else Interval(blocking.value),
        # Replications that all saw nothing have no spread, which is not certainty.
        bandwidth_blocking=_clamp(ratio_interval(blocked_gbps, gbps), 1) if any(blocked) else Interval(0.0),
        utilisation=_clamp(mean_interval((w + s) / capacity for w, s in zip(working, spare, strict=True)), 1),
        spare_ratio=_clamp(ratio_interval(spare, working)),
        sessions=_clamp(mean_interval(sessions)),
        seconds=sum(seconds),
    )


def _clamp(interval: Interval, most: float = math.inf) -> Interval:
    return Interval(*(None if number is None else min(max(number, 0.0), most) for number in interval))
