"""Trace light through plans. It trusts neither the method that made them nor the spectrum book."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from .book import state_masks
from .errors import InputError, Unverified
from .grid import Modulation
from .network import Network
from .plan import Plan, State, lightpaths, receivers
from .request import Protection


@dataclass(frozen=True)
class Violation:
    """One thing wrong. `cut` is None for the working state; a collision names its (link, tail, head)."""

    sessions: tuple[str, ...]
    cut: str | None
    detail: str
    fibre: tuple[str, str, str] | None = None

    def __str__(self) -> str:
        state = "working" if self.cut is None else f"cut {self.cut}"
        return f"{' and '.join(self.sessions) or 'the plan'}, {state}: {self.detail}"


def verify(network: Network, plans: Iterable[Plan], separately: bool = False) -> list[Violation]:
    """All that is wrong with these plans, on one network together or each on its own."""
    violations: list[Violation] = []
    sound: list[Plan] = []
    for plan in plans:
        found = [Violation((plan.request.id,), cut, detail) for cut, detail in _trace_plan(network, plan)]
        violations += found
        if not found:
            sound.append(plan)
    return violations if separately or len(sound) < 2 else violations + list(_collisions(network, sound))


def require_verified(network: Network, plans: Iterable[Plan]) -> None:
    """Raise Unverified, naming the first violation, unless the plans hold together."""
    if violations := verify(network, plans):
        more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
        raise Unverified(f"{violations[0]}{more}")


def _trace_plan(network: Network, plan: Plan) -> Iterator[tuple[str | None, str]]:
    request = plan.request
    try:
        request.check(network)
        modulation = _format_of(network, plan)
    except InputError as error:
        yield None, str(error)
        return
    if wrong := list(_trace_state(network, plan, None, plan.working, modulation)):
        yield from ((None, detail) for detail in wrong)
        return
    for cut in request.cuts(network, (hop.link for hop in plan.working)):
        if cut not in plan.cuts:
            yield cut, "there is no state for this cut"
    for cut in plan.exposed:
        if not request.partial:
            yield cut, "receivers are left exposed, but the request did not accept partial protection"
    before = lightpaths(plan.working) if request.hitless else {}
    for cut, state in plan.cuts.items():
        if cut not in network.cuts:
            yield cut, "the network has no such link, shared-risk group or node"
        elif wrong := list(_trace_state(network, plan, cut, state, modulation)):
            yield from ((cut, detail) for detail in wrong)
        elif request.hitless:
            after = lightpaths(state)
            for name in sorted(receivers(plan.working, network.cuts[cut])):
                if after.get(name) != before[name]:
                    yield cut, f"receiver {name} is not behind the cut, yet its light is moved"


def _format_of(network: Network, plan: Plan) -> Modulation | None:
    for modulation, width in plan.request.formats(network):
        if (modulation.name if modulation else None) == plan.modulation:
            if width != plan.width:
                raise InputError(f"the width is {plan.width} slots, but the request needs {width}")
            return modulation
    raise InputError(f"modulation {plan.modulation!r} does not fit this request and network")


def _trace_state(
    network: Network, plan: Plan, cut: str | None, state: State, modulation: Modulation | None
) -> Iterator[str]:
    dark = network.cuts[cut] if cut is not None else frozenset()
    band, fibre_from, highest = (1 << plan.width) - 1, network.fibre_from, network.grid.slots - plan.width
    lit: dict[int, int] = {}
    km: list[float] = []
    outputs = [0] * len(state)
    for index, (link, tail, head, slot, parent, _) in enumerate(state):
        fibre = fibre_from.get((link, tail))
        if fibre is None or fibre.head != head:
            yield f"hop {index}: there is no fibre from {tail} to {head} on link {link}"
            return
        if not 0 <= slot <= highest:
            yield f"hop {index}: slots {slot} to {slot + plan.width - 1} are off the grid"
            return
        if parent is not None and not 0 <= parent < index:
            yield f"hop {index}: its parent {parent} is not an earlier hop"
            return
        if link in dark:
            yield f"hop {index} uses link {link}, which is cut"
        if lit.get(fibre.number, 0) & band << slot:
            yield f"hop {index}: two signals overlap on link {link} from {tail} at slot {slot}"
        lit[fibre.number] = lit.get(fibre.number, 0) | band << slot
        if parent is None:
            if tail != plan.request.source:
                yield f"hop {index} starts at {tail}, which has no transmitter for this session"
            km.append(fibre.km)
            continue
        if state[parent].head != tail:
            yield f"hop {index} starts at {tail}, but its parent ends at {state[parent].head}"
        if state[parent].slot != slot and not network.node(tail).converter:
            yield f"hop {index} changes slots at {tail}, which has no converter"
        outputs[parent] += 1
        km.append(km[parent] + fibre.km)

    drops: Counter[str] = Counter()
    for hop, fanout, distance in zip(state, outputs, km, strict=True):
        if fanout + hop.drop > 1 and not (kind := network.node(hop.head).kind).allows(fanout, hop.drop):
            action = f"split to {fanout} outputs" if fanout > 1 else "drop and continue"
            yield f"{kind} node {hop.head} cannot {action}"
        if hop.drop:
            drops[hop.head] += 1
            if modulation is not None and not modulation.reaches(distance):
                yield (
                    f"receiver {hop.head} is {distance:g} km away, "
                    f"beyond the {modulation.reach_km:g} km of {modulation.name}"
                )
    excused = plan.exposed.get(cut, ()) if cut is not None else ()
    for name in plan.request.survivors(cut):
        count = drops.pop(name, 0)
        if count > 1:
            yield f"receiver {name} is fed {count} times"
        elif count == 0 and name not in excused:
            yield f"receiver {name} is dark"
    for name in drops:
        yield f"light is dropped at {name}, which is not a destination"


def _collisions(network: Network, plans: Sequence[Plan]) -> Iterator[Violation]:
    """Sessions that meet on a fibre: one's own slots against any, and spare against spare in one cut."""
    # Per fibre: (plan number, cut or None if working, mask).
    claims: dict[int, list[tuple[int, str | None, int]]] = defaultdict(list)
    for number, plan in enumerate(plans):
        working = state_masks(network, plan.working, plan.width)
        for cut, state in plan.states():
            for fibre, mask in state_masks(network, state, plan.width).items():
                if extra := mask if cut is None else mask & ~working.get(fibre, 0):
                    claims[fibre].append((number, cut, extra))
    for fibre, on_fibre in sorted(claims.items()):
        _, link, tail, head, *_ = network.fibres[fibre]
        by_mask: dict[int, list[tuple[int, str | None]]] = defaultdict(list)
        seen: set[tuple[int, int, str | None]] = set()
        for number, cut, mask in on_fibre:
            for other_mask, holders in by_mask.items():
                if not (both := mask & other_mask):
                    continue
                for other, other_cut in holders:
                    if other == number or _may_share(network, plans[number], cut, plans[other], other_cut):
                        continue
                    when = cut if cut is not None else other_cut
                    if (other, number, when) not in seen:
                        seen.add((other, number, when))
                        slot = (both & -both).bit_length() - 1
                        yield Violation(
                            (plans[other].request.id, plans[number].request.id),
                            when,
                            f"they collide on link {link} from {tail} to {head} at slot {slot}",
                            (link, tail, head),
                        )
            by_mask[mask].append((number, cut))


def _may_share(network: Network, one: Plan, cut: str | None, other: Plan, other_cut: str | None) -> bool:
    if cut is None or other_cut is None:
        return False
    if Protection.DEDICATED in (one.request.protection, other.request.protection):
        return False
    return network.cuts[cut].isdisjoint(network.cuts[other_cut])
