"""Verify plans by tracing their light, independently of the routing methods and the spectrum book."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from .book import state_masks, unavailable_masks
from .errors import InputError, Unverified
from .grid import Modulation, slot_mask, slots_text
from .impairments import impairment_faults
from .network import Network
from .plan import Plan, State, lightpaths, receivers
from .reach import shortfall_text
from .request import UNKNOWN_LENGTH, Protection, closed_links
from .request_limits import excess

_NOT_TOGETHER = "it cannot be lit together with the states before it, as 1+1 needs:"


@dataclass(frozen=True)
class Violation:
    """One fault that `verify` found. `str` gives it as a sentence.

    Parameters
    ----------
    sessions : tuple of str
        The id of the session at fault, or of both sessions in a collision.
    cut : str or None
        The cut whose protection state is at fault, or None for the working state.
    detail : str
        What is wrong.
    fibre : (str, str, str), optional
        The (link, tail, head) on which two sessions collide.

    Examples
    --------
    >>> print(Violation(("news",), "a-b", "receiver c is dark"))
    news, cut a-b: receiver c is dark
    """

    sessions: tuple[str, ...]
    cut: str | None
    detail: str
    fibre: tuple[str, str, str] | None = None

    def __str__(self) -> str:
        state = "working" if self.cut is None else f"cut {self.cut}"
        return f"{' and '.join(self.sessions) or 'the plan'}, {state}: {self.detail}"


def verify(
    network: Network,
    plans: Iterable[Plan],
    separately: bool = False,
    limits: bool = True,
    impairments: bool = True,
) -> list[Violation]:
    """Check plans by tracing the light of every state through the node rules.

    Each destination must be fed exactly once and within reach, in the working state and after every cut that
    its request must survive. No hop may use a link that its request excludes, one that lacks the length or
    GSNR that the request needs, or unavailable spectrum. No two channels may come closer on a fibre than the
    guard band. All states of a 1+1 plan must be lit at once, and give no
    receiver more than two feeds.

    Parameters
    ----------
    network : Network
    plans : iterable of Plan
    separately : bool, default False
        Check each plan as if it were alone on the network, so that collisions between them do not count.
    limits : bool, default True
        Hold each plan against its request's limits on the outage, on transmitters and on retuning.
    impairments : bool, default True
        Hold each receiver's GSNR against its mode's limit, and its latency against the request's.

    Returns
    -------
    list of Violation
        Empty if all is well. A plan that is wrong in itself is not checked for collisions.

    Examples
    --------
    >>> from lightgrove.model import Hop, Link, Request
    >>> network = Network.from_links([Link("a", "b"), Link("a", "b", id="coast")])
    >>> request = Request("a", ["b"], id="news")
    >>> working = (Hop("a-b", "a", "b", 0, None, True),)
    >>> print(*verify(network, [Plan(request, 4, None, working)]))
    news, cut a-b: there is no state for this cut
    >>> protection = (Hop("coast", "a", "b", 0, None, True),)
    >>> verify(network, [Plan(request, 4, None, working, {"a-b": protection})])
    []
    """
    violations: list[Violation] = []
    valid: list[Plan] = []
    for plan in plans:
        found = [
            Violation((plan.request.id,), cut, detail) for cut, detail in _trace_plan(network, plan, limits)
        ]
        violations += found
        if not found:
            valid.append(plan)
            for fault in impairment_faults(network, plan) if impairments else ():
                violations.append(Violation((plan.request.id,), fault.cut, fault.detail))
            if limits and (over := excess(network, plan)):
                violations.append(Violation((plan.request.id,), over.cut, f"it {over.detail}"))
    return violations if separately or len(valid) < 2 else violations + list(_collisions(network, valid))


def require_verified(
    network: Network, plans: Iterable[Plan], limits: bool = True, impairments: bool = True
) -> None:
    """Raise Unverified, naming the first violation, unless `verify` finds none."""
    if violations := verify(network, plans, limits=limits, impairments=impairments):
        more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
        raise Unverified(f"{violations[0]}{more}")


def _trace_plan(network: Network, plan: Plan, limits: bool) -> Iterator[tuple[str | None, str]]:
    request = plan.request
    try:
        keeps_limit = limits or request.max_outage_ms is None
        (request if keeps_limit else replace(request, max_outage_ms=None)).check(network)
        modulation = _modulation_of(network, plan)
    except InputError as error:
        yield None, str(error)
        return
    closed = closed_links(network, request)
    if faults := list(_trace_state(network, plan, None, plan.working, modulation, closed)):
        yield from ((None, detail) for detail in faults)
        return
    for cut in request.cuts(network, (hop.link for hop in plan.working)):
        if cut not in plan.cuts:
            yield cut, "there is no state for this cut"
    for cut in plan.exposed:
        if not request.partial:
            yield cut, "receivers are left unprotected, but the request did not accept partial protection"
    before, traced = lightpaths(plan.working) if request.hitless else {}, True
    for cut, state in plan.cuts.items():
        if cut not in network.cuts:
            traced = False
            yield cut, "the network has no such link, shared-risk group or node"
        elif faults := list(_trace_state(network, plan, cut, state, modulation, closed)):
            traced = False
            yield from ((cut, detail) for detail in faults)
        elif request.hitless:
            after = lightpaths(state)
            for name in sorted(receivers(plan.working, network.cuts[cut])):
                if after.get(name) != before[name]:
                    yield cut, f"receiver {name} is not affected by the cut, yet its lightpath changes"
    if request.one_plus_one and traced:
        yield from _trace_together(network, plan)


def _trace_together(network: Network, plan: Plan) -> Iterator[tuple[str | None, str]]:
    """Light the states one on top of the other, and blame the first that does not fit."""
    numbers: dict[tuple[int | None, str, str, int, bool], int] = {}  # of the hops, by feeder and channel
    window = slot_mask(0, plan.width + network.grid.guard_slots)
    outputs, lit = Counter[int | None](), dict[tuple[str, str], int]()
    drops: dict[str, set[int]] = defaultdict(set)
    for cut, state in plan.states():
        own: list[int] = []
        for hop in state:
            link, tail, head, slot, parent, drop = hop
            feeder = None if parent is None else own[parent]
            if (key := (feeder, link, tail, slot, hop.regenerated)) not in numbers:
                if lit.get((link, tail), 0) & window << slot:
                    where = _slot_text(network, slot)
                    yield cut, f"{_NOT_TOGETHER} link {link} from {tail} gets two signals at {where}"
                    return
                lit[link, tail] = lit.get((link, tail), 0) | window << slot
                numbers[key] = len(numbers)
                outputs[feeder] += 1
            own.append(numbers[key])
            if drop:
                drops[head].add(numbers[key])
        for hop, number in zip(state, own, strict=True):
            if fault := _node_fault(network, hop.head, outputs[number], number in drops[hop.head]):
                yield cut, f"{_NOT_TOGETHER} {fault}"
                return
            if len(drops[hop.head]) > 2:
                yield cut, f"receiver {hop.head} gets a third feed, and a selector has two"
                return


def _slot_text(network: Network, slot: int) -> str:
    guard = network.grid.guard_slots
    return slots_text(network.grid, slot, 1) + f", with a guard band of {guard}" * (guard > 0)


def _node_fault(network: Network, name: str, fanout: int, drop: bool) -> str | None:
    if fanout + drop < 2 or (kind := network.node(name).kind).allows(fanout, drop):
        return None
    return f"{kind} node {name} cannot {f'split to {fanout} outputs' if fanout > 1 else 'drop and continue'}"


def _modulation_of(network: Network, plan: Plan) -> Modulation | None:
    for modulation, width in plan.request.formats(network):
        if (modulation.name if modulation else None) == plan.modulation:
            if width != plan.width:
                raise InputError(f"the width is {plan.width} slots, but the request needs {width}")
            return modulation
    raise InputError(f"modulation {plan.modulation!r} does not fit this request and network")


def _trace_state(
    network: Network,
    plan: Plan,
    cut: str | None,
    state: State,
    modulation: Modulation | None,
    closed: Mapping[str, str],
) -> Iterator[str]:
    """The faults of one state. It stops at a hop that cannot be traced."""
    failed_links = network.cuts[cut] if cut is not None else frozenset()
    window, unavailable = slot_mask(0, plan.width + network.grid.guard_slots), unavailable_masks(network)
    last_start = network.grid.slots - plan.width
    fibre_from = network.fibre_from
    lit: dict[int, int] = {}
    km: list[float] = []
    outputs = [0] * len(state)
    for index, hop in enumerate(state):
        link, tail, head, slot, parent, _ = hop
        fibre, regenerated = fibre_from.get((link, tail)), hop.regenerated
        if fibre is None or fibre.head != head:
            yield f"hop {index}: there is no fibre from {tail} to {head} on link {link}"
            return
        if not 0 <= slot <= last_start:
            yield f"hop {index}: slots {slot} to {slot + plan.width - 1} are off the grid"
            return
        if parent is not None and not 0 <= parent < index:
            yield f"hop {index}: its parent {parent} is not an earlier hop"
            return
        if link in failed_links:
            yield f"hop {index} uses link {link}, which is cut"
        if link in closed:
            why = "whose length is unknown" if closed[link] == UNKNOWN_LENGTH else f"which is {closed[link]}"
            yield f"hop {index} uses link {link}, {why}"
        number, slots = fibre.number, window << slot
        if unavailable[number] & slots:
            beside = ", or within a guard band of what is" * (network.grid.guard_slots > 0)
            yield f"hop {index}: {slots_text(network.grid, slot, plan.width)} of link {link} are unavailable{beside}"
        if regenerated and (parent is None or modulation is None):
            why = "it begins at a transmitter" if modulation else "a plain wavelength has no format"
            yield f"hop {index} cannot be regenerated: {why}"
        elif regenerated and not network.node(tail).regenerator:
            yield f"hop {index} is regenerated at {tail}, which has no regenerator"
        if (others := lit.get(number, 0)) & slots:
            yield f"hop {index}: two signals overlap on link {link} from {tail} at {_slot_text(network, slot)}"
        lit[number] = others | slots
        if parent is None:
            if tail != plan.request.source:
                yield f"hop {index} starts at {tail}, which has no transmitter for this session"
            km.append(fibre.km)
            continue
        if (feeder := state[parent]).head != tail:
            yield f"hop {index} starts at {tail}, but its parent ends at {feeder.head}"
        if feeder.slot != slot and not network.node(tail).converter:
            yield f"hop {index} changes slots at {tail}, which has no converter"
        outputs[parent] += 1
        km.append(fibre.km if regenerated else km[parent] + fibre.km)
        if regenerated and modulation is not None and not modulation.reaches(km[parent]):
            yield f"the regenerator at {tail} {shortfall_text(network, modulation, km[parent])}"

    for hop, fanout, distance in zip(state, outputs, km, strict=True):
        if fanout + hop.drop > 1 and (fault := _node_fault(network, hop.head, fanout, hop.drop)):
            yield fault
        if hop.drop and modulation is not None and not modulation.reaches(distance):
            yield f"receiver {hop.head} {shortfall_text(network, modulation, distance)}"
    yield from _check_drops(plan, cut, state)


def _check_drops(plan: Plan, cut: str | None, state: State) -> Iterator[str]:
    heads = [hop.head for hop in state if hop.drop]
    if sorted(heads) == sorted(plan.request.survivors(cut)):
        return
    drops = Counter(heads)
    exposed = plan.exposed.get(cut, ()) if cut is not None else ()
    for name in plan.request.survivors(cut):
        count = drops.pop(name, 0)
        if count > 1:
            yield f"receiver {name} is fed {count} times"
        elif count == 0 and name not in exposed:
            yield f"receiver {name} is dark"
    for name in drops:
        yield f"light is dropped at {name}, which is not a destination"


def _collisions(network: Network, plans: Sequence[Plan]) -> Iterator[Violation]:
    """Pairs of sessions that need the same slots of a fibre, and may not share them."""
    # By fibre number: (index of the plan, cut or None for its working state, slot mask).
    reservations: dict[int, list[tuple[int, str | None, int]]] = defaultdict(list)
    for number, plan in enumerate(plans):
        working = state_masks(network, plan.working, plan.width)
        for cut, state in plan.states():
            for fibre, mask in state_masks(network, state, plan.width).items():
                if needed := mask if cut is None else mask & ~working.get(fibre, 0):
                    reservations[fibre].append((number, cut, needed))
    for fibre, on_fibre in sorted(reservations.items()):
        _, link, tail, head, *_ = network.fibres[fibre]
        by_mask: dict[int, list[tuple[int, str | None]]] = defaultdict(list)
        reported: set[tuple[int, int, str | None]] = set()
        for number, cut, mask in on_fibre:
            for other_mask in by_mask:
                if not (common := mask & other_mask):
                    continue
                for other, other_cut in by_mask[other_mask]:
                    if other == number or _may_share(network, plans[number], cut, plans[other], other_cut):
                        continue
                    blamed_cut = cut if cut is not None else other_cut
                    if (other, number, blamed_cut) not in reported:
                        reported.add((other, number, blamed_cut))
                        slot = (common & -common).bit_length() - 1
                        sessions = plans[other].request.id, plans[number].request.id
                        detail = f"they collide on link {link} from {tail} to {head} at {_slot_text(network, slot)}"
                        yield Violation(sessions, blamed_cut, detail, (link, tail, head))
            by_mask[mask].append((number, cut))


def _may_share(network: Network, one: Plan, cut: str | None, other: Plan, other_cut: str | None) -> bool:
    """Only spare is shared, never dedicated spare, and only between cuts with no link in common."""
    if cut is None or other_cut is None:
        return False
    if {Protection.DEDICATED, Protection.ONE_PLUS_ONE} & {one.request.protection, other.request.protection}:
        return False
    return network.cuts[cut].isdisjoint(network.cuts[other_cut])
