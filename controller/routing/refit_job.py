"""What becomes of each stored session on a changed network. Nothing is changed here."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lightgrove.algorithms import Options, method_names
from lightgrove.algorithms.registry import DEFAULT
from lightgrove.model import (
    Blocked,
    Book,
    InputError,
    Link,
    Network,
    Plan,
    Protection,
    Request,
    State,
    verify,
)
from lightgrove.model.book import footprint, state_masks
from lightgrove.model.network_change import in_transition, same_links
from lightgrove.model.plan import lightpaths, receivers
from lightgrove.model.request_limits import excess

from ..core.cross_connects import Tables, cross_connects_of
from ..core.fitting import (
    StoredSession,
    carried_part,
    carries,
    is_wired,
    links_of_plans,
    possible_part,
    translated,
)
from ..core.impact import Effect, Impact
from ..core.prepared import prepare
from ..core.reload import Stage
from ..core.rerouting import Interruption, predict_move
from ..core.reservations import HELD, NOMINAL, as_working
from ..core.session import Controls
from ..core.state import Core
from .jobs import Protect, Restore, Route, book_without
from .scheduler import base_plan, links_of_lost_switches

_SOLVER_SECONDS = 10  # for a session of another method than the default


class Refitted(NamedTuple):
    impacts: list[Impact]
    sessions: dict[str, StoredSession | None]  # the change to store
    given_up: dict[str, Tables]  # by session, what must be in the journal by then
    stages: list[Stage]  # the last is on the new network; one before it moves the light
    ids: dict[str, str]  # the links' new ones


@dataclass(frozen=True)
class Refit:
    """`usable` is the part of `topology` that the devices have. The `wanted` sessions replace the `present` ones.

    `before` is the network of the latter, if it is known. `lit` has the states of those that are off their
    working state. Under 1+1 that is the selected feeds, and `channels` has the hops of all.
    """

    topology: Network
    usable: Network
    missing_links: frozenset[str]
    wanted: Mapping[str, StoredSession]
    present: Mapping[str, StoredSession]
    drained: Collection[str] = ()
    before: Network | None = None
    lit: Mapping[str, State] = field(default_factory=dict)
    channels: Mapping[str, State] = field(default_factory=dict)
    down: Collection[str] = ()
    frozen: Collection[str] = ()  # the links of lost switches
    unfinished: Network | None = None  # what a change that was cut short had both networks as

    def under(self, core: Core) -> "Refit":
        """With what a running controller knows of its light and its failures."""
        moved = [one for one in core.live() if one.controls.on and not one.on_working_state]
        return replace(
            self,
            before=core.network,
            lit={
                one.id: base_plan(core, one).working if one.request.one_plus_one else one.switch_state.hops
                for one in moved
            },
            channels={one.id: one.switch_state.hops for one in moved},
            down=core.links.down - core.links.missing,
            frozen=links_of_lost_switches(core),
        )

    def run(self, book: Book) -> Refitted:
        return _Refitting(self).result()


class _Refitting:
    def __init__(self, job: Refit) -> None:
        self._job, self._book, network = job, Book(job.usable), job.usable
        self._wanted = {name: one.plan for name, one in job.wanted.items()}
        present = {
            name: self._wanted[name] if one == job.wanted.get(name) else one.plan
            for name, one in job.present.items()
        }
        before = _with_links(job.before or job.topology, links_of_plans(present.values()), job.before is None)
        self._before, self._ids = before, same_links(before.links, network.links)
        self._both = both = in_transition(job.unfinished or before, network)
        self._drained, self._down, self._frozen = (
            frozenset(self._ids.get(link, link) for link in links).intersection(network.link_number)
            for links in (job.drained, job.down, job.frozen)
        )
        self._avoid = self._drained | self._down | self._frozen | job.missing_links
        self._old: dict[str, Plan] = {}  # on both networks, each with its light as its working state
        self._held: dict[str, dict[int, int]] = {}  # the slots that have light, on the new network
        self._present = present
        for name, plan in present.items():
            lit = replace(plan, working=job.lit.get(name, plan.working), cuts={}, exposed={})
            start = before.grid.start_mhz if name in job.lit else job.present[name].start_mhz
            if (old := translated(lit, start, both, self._ids, adapt=False)) and is_wired(both, old):
                self._old[name] = old
            states = plan.cuts.values() if plan.request.one_plus_one else ()
            hops = job.channels.get(name, plan.working + tuple(hop for state in states for hop in state))
            if held := translated(replace(lit, working=hops), start, network, self._ids, adapt=False):
                self._held[name] = _masks_within(network, held.working, plan.width)

    def result(self) -> Refitted:
        job, network, plans = self._job, self._job.usable, dict[str, Plan]()
        order = sorted(self._wanted, key=lambda name: (-self._wanted[name].request.priority, name))
        whole = {name: plan for name in order if (plan := self._if_it_fits(name, plans))}
        for name, masks in self._held.items():
            self._book.enter((name, HELD), as_working(masks))
        reasons = {name: self._reroute(name, plans) for name in order if name not in plans}
        stored = {
            name: StoredSession.of(network, plan, job.wanted[name].controls)
            if name in reasons
            or whole[name] != self._wanted[name]
            or job.wanted[name].start_mhz != network.grid.start_mhz
            else job.wanted[name]
            for name, plan in (plans | whole).items()
        }
        changed = {
            name: stored.get(name)
            for name in sorted({*job.present, *stored})
            if stored.get(name) != job.present.get(name)
        }
        impacts = [
            impact
            for name in sorted({*changed, *reasons})
            if (impact := self._impact(name, plans.get(name), reasons.get(name)))
        ]
        sessions = [(plan, job.wanted[name].controls) for name, plan in plans.items()]
        given_up = {name: self._all_of(name) for name in changed if name in job.present}
        return Refitted(impacts, changed, given_up, self._stages(sessions, impacts), self._ids)

    def _on(self, name: str, network: Network) -> Plan | None:
        """A plan from a backup has the ids of the backup's topology."""
        stored = self._job.wanted[name]
        origin = self._before if stored == self._job.present.get(name) else self._job.topology
        return translated(
            self._wanted[name], stored.start_mhz, network, same_links(origin.links, network.links)
        )

    def _if_it_fits(self, name: str, plans: dict[str, Plan]) -> Plan | None:
        """Book it, and return what to store. If only the devices fall short, the stored plan stays whole."""
        job, network = self._job, self._job.usable
        whole = plan = self._on(name, network)
        if plan is None or plan.request.destinations != self._wanted[name].request.destinations:
            return None
        if verify(network, [plan], limits=False):
            if (as_filed := self._on(name, job.topology)) is None or verify(
                job.topology, [as_filed], limits=False
            ):
                return None
            plan = possible_part(plan, network)
        if name in job.lit and name in self._old:
            light = translated(self._old[name], self._both.grid.start_mhz, network, {})
            if light is None or not carries(network, light, light.working):
                return None
        if self._book.clash(uses := footprint(network, plan)):
            return None
        self._book.enter((name, NOMINAL), uses)
        plans[name] = plan
        return whole

    def _reroute(self, name: str, plans: dict[str, Plan]) -> str:
        """Book the best plan that is found, if its source and a receiver are left. Returns why it falls short."""
        network, wanted, start = self._job.usable, self._wanted[name], self._job.usable.grid.start_mhz
        bare = translated(replace(wanted, working=(), cuts={}, exposed={}), start, network, self._ids)
        if bare is None:
            gone = (
                wanted.request.source
                if wanted.request.source not in network.node_number
                else wanted.request.destinations[0]
            )
            return f"node {gone} is removed"
        base, refusals = possible_part(self._on(name, network) or bare, network), list[str]()
        with book_without(self._book, name, frozenset()):
            if self._book.clash(as_working(state_masks(network, base.working, base.width))):
                base = possible_part(bare, network)
            plan = self._best(self._attempts(base, self._avoid, refusals))
            if not _serves_all(plan) and self._avoid != (missing := self._job.missing_links):
                # Failures and drains pass, but the plan stays. So the rest is routed for the time after them.
                extended = self._extended(plan, missing)
                plan = min(
                    plan,
                    extended,
                    self._best(self._attempts(extended, missing, refusals)),
                    key=self._shortfall,
                )
        self._book.enter((name, NOMINAL), footprint(network, plan))
        plans[name] = plan
        return refusals[-1] if refusals else ""

    def _best(self, attempts: Iterator[Plan]) -> Plan:
        found = []
        for plan in attempts:
            found.append(plan)
            exposed = plan.exposed and not plan.request.partial
            if _serves_all(plan) and not exposed and not excess(self._job.usable, plan):
                break
        return min(found, key=self._shortfall)

    def _shortfall(self, plan: Plan) -> tuple[int, int, int]:
        lit = receivers(plan.working, self._down | self._frozen)
        return -len(receivers(plan.working)), -len(lit), sum(map(len, plan.exposed.values()))

    def _extended(self, base: Plan, avoid: frozenset[str]) -> Plan:
        """Its working state alone, with as many more receivers as can be reached."""
        network, state = self._job.usable, base.working
        with suppress(Blocked, InputError):
            found = Restore(base, base.request.destinations, avoid, frozenset(), frozenset()).run(self._book)
            if not self._book.clash(as_working(state_masks(network, found, base.width))):
                state = found
        return possible_part(replace(base, working=state, cuts={}), network)

    def _attempts(self, base: Plan, avoid: frozenset[str], refusals: list[str]) -> Iterator[Plan]:
        """Plans that give ever less. Light stays where it is if it can."""
        request, network, book = base.request, self._job.usable, self._book
        algorithm = base.algorithm if base.algorithm in method_names() else DEFAULT
        in_place = _serves_all(base)
        asked = (
            [request, replace(request, partial=True, max_outage_ms=None)] if request.protected else [request]
        )
        for one in asked:
            if in_place and request.protected:
                with suppress(Blocked, InputError):
                    job = Protect(one, replace(base, request=one), avoid, frozenset(), self._down)
                    yield replace(job.run(book).plan, request=request)
            for method in dict.fromkeys((algorithm, DEFAULT) if one is request else (DEFAULT,)):
                options = Options(time_limit=None if method == DEFAULT else _SOLVER_SECONDS)
                try:
                    routed, _ = Route(one, method, options, avoid, down=self._down).run(book)
                    yield replace(routed.plan, request=request)
                except (Blocked, InputError) as error:
                    refusals += [str(error)] * (one is request)
        unprotected = _unprotected(request)
        if in_place:
            yield possible_part(replace(base, cuts={}), network)
            return
        with suppress(Blocked, InputError):
            routed, _ = Route(unprotected, DEFAULT, Options(), avoid).run(book)
            yield possible_part(replace(routed.plan, request=request), network)
            return
        yield self._extended(base, avoid)
        yield possible_part(replace(base, cuts={}), network)

    def _impact(self, name: str, plan: Plan | None, reason: str | None) -> Impact | None:
        """`reason` is None for a plan that was not made here."""
        was, both = self._present.get(name), self._both
        if plan is None:
            return Impact(name, Effect.REMOVED, reason or "the backup does not have it")
        if was is None:
            return Impact(name, Effect.ADDED, reason or "")
        old, new = self._old.get(name), self._on_both(plan)
        lit = receivers(self._job.lit.get(name, was.working), self._job.down)
        lit_after = receivers(plan.working, self._down | self._frozen) | self._left_lit(name, plan)
        # One that a cut has darkened would not come back with the repair, if the new plan leaves it out.
        left_out = set() if reason is None else receivers(was.working) - receivers(plan.working)
        if dark := sorted((lit - lit_after) | left_out):
            gone = [node for node in dark if node not in self._job.usable.node_number]
            why = f"node {gone[0]} is removed" if gone else reason or "the backup does not have it"
            return Impact(name, Effect.DARK, f"no light at {', '.join(dark)}: {why}")
        if reason is None and self._job.wanted[name] == self._job.present[name]:
            return None  # only names or slot numbers change
        move = Interruption(tuple(sorted(receivers(plan.working))), 0, False)
        if old is not None:
            move = predict_move(both, cross_connects_of(both, old, old.working), new)
        move = move if self._job.present[name].controls.on else Interruption()
        if plan.exposed and not plan.request.partial:
            return Impact(name, Effect.UNPROTECTED, reason or "", move)
        stays = old is not None and (old.width, lightpaths(old.working)) == (
            new.width,
            lightpaths(new.working),
        )
        return Impact(name, Effect.REPROTECTED if stays else Effect.REROUTED, "", move)

    def _left_lit(self, name: str, plan: Plan) -> set[str]:
        """The receivers whose light can stay where it is, for as long as the new plan is cut."""
        old, network = self._old.get(name), self._job.usable
        light = old and translated(old, self._both.grid.start_mhz, network, {})
        if not light or (light.width, light.modulation) != (plan.width, plan.modulation):
            return set()
        return receivers(carried_part(network, light, light.working)) & receivers(plan.working)

    def _on_both(self, plan: Plan) -> Plan:
        moved = translated(plan, self._job.usable.grid.start_mhz, self._both, {}, adapt=False)
        assert moved is not None
        return moved

    def _all_of(self, name: str) -> Tables:
        """The cross-connects of every state of a present plan, under the links' new ids."""
        plan, start = (
            self._present[name],
            self._job.present[name].start_mhz or self._job.usable.grid.start_mhz,
        )
        network = replace(self._both, grid=replace(self._both.grid, start_mhz=start))
        renamed = translated(plan, start, network, self._ids, adapt=False) or plan
        tables: Tables = {}
        for state in ((), renamed.working, *renamed.cuts.values()):
            for node, table in cross_connects_of(network, renamed, state).items():
                tables.setdefault(node, set()).update(table)
        return tables

    def _stages(self, sessions: Sequence[tuple[Plan, Controls]], impacts: Sequence[Impact]) -> list[Stage]:
        job, both = self._job, self._both
        last = Stage(
            job.usable,
            [(prepare(job.usable, plan), controls) for plan, controls in sessions],
            self._drained,
            job.missing_links,
        )
        if not (impacts or job.lit or job.unfinished):
            return [last]
        moving = [one.id for one in impacts if one.id in self._old and one.effect is not Effect.REPROTECTED]
        former = {name: prepare(both, self._old[name]) for name in moving}
        if both == job.usable:
            return [last._replace(former=former)]
        leaving = self._drained | (both.link_number.keys() - job.usable.link_number.keys())
        on_both = [(prepare(both, self._on_both(plan)), controls) for plan, controls in sessions]
        return [Stage(both, on_both, leaving, job.missing_links, former), last]


def _masks_within(network: Network, hops: State, width: int) -> dict[int, int]:
    """A channel that begins below the band may still reach into it."""
    below = width + network.grid.guard_slots
    raised = (hop._replace(slot=hop.slot + below) for hop in hops if hop[:2] in network.fibre_from)
    masks = state_masks(network, tuple(hop for hop in raised if hop.slot > 0), width)
    return {fibre: mask >> below for fibre, mask in masks.items()}


def _serves_all(plan: Plan) -> bool:
    return len(receivers(plan.working)) == len(plan.request.destinations)


def _unprotected(request: Request) -> Request:
    flags = {"risks": False, "nodes": False, "hitless": False, "partial": False}
    return replace(request, protection=Protection.NONE, max_outage_ms=None, **flags)  # type: ignore[arg-type]


def _with_links(network: Network, links: Sequence[Link], only: bool) -> Network:
    """A state that holds no topology shows its links in its plans. With `only`, the network's own are left out."""
    kept = () if only else network.links
    further = [link for link in links if only or link.id not in network.link_number]
    nodes = (
        {node.name: node for node in (*Network.from_links(further).nodes, *network.nodes)} if further else {}
    )
    return replace(network, nodes=tuple(nodes.values()) or network.nodes, links=(*kept, *further))
