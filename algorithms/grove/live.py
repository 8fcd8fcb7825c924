"""Changes to a session whose light is on. Its plan may come from any method.

In each function `base` gives the format and the state that is lit, `problem.book` holds the other
sessions alone, and `problem.avoid` the links that are down.
"""

from dataclasses import replace

from lightgrove.model import Blocked, Modulation, Plan, Protection, Reason, State
from lightgrove.model.book import state_masks
from lightgrove.model.plan import prune, receivers

from ..common.diagnosis import explain, ruled_out
from ..method import Problem
from .layout import layout_of, reach_of
from .router import deadline_of, run, search_for
from .search import Search

RESTORE_MOVES = 60  # receivers wait in the dark meanwhile


def reprotect(problem: Problem, base: Plan) -> Plan:
    """A plan whose working state is exactly `base.working`. Raises Blocked."""
    if dark := [name for name in problem.request.destinations if name not in receivers(base.working)]:
        raise Blocked(Reason.NO_PATH, f"destination {dark[0]} has no light to protect")
    return replace(join(problem, base), working=base.working)


def join(problem: Problem, base: Plan) -> Plan:
    """A plan for `problem.request` that keeps every lightpath of `base.working`. Raises Blocked."""
    if down := sorted(problem.avoid & {hop.link for hop in base.working}):
        raise Blocked(Reason.NO_PATH, f"the session's light crosses link {down[0]}, which is out of service")
    deadline, modulation = deadline_of(problem.options), _modulation(problem, base)
    search, longest = _search(problem, base)
    if longest > search.now["horizon"]:
        raise ruled_out(problem) or _out_of_reach(search, modulation)
    keep = problem.request.destinations
    working = prune(base.working, keep)
    cuts = {cut: prune(state, keep) for cut, state in base.cuts.items()}
    search.start_from(working, {cut: s for cut, s in cuts.items() if _fits(problem, base, cut, s)})
    if not run(search, problem.options, deadline):
        raise explain(problem, search.stuck)
    return search.plan()


def restore(problem: Problem, base: Plan) -> State:
    """Light for as many destinations as can have it, without moving any that still does."""
    request = replace(problem.request, protection=Protection.NONE, risks=False, nodes=False)
    working = prune(base.working, receivers(base.working, problem.avoid) & set(request.destinations))
    if len(receivers(working)) == len(request.destinations):
        return working
    search, _ = _search(replace(problem, request=request), base)
    search.now["lenient"], search.now["words"] = True, len(search.job.lanes)
    search.start_from(working, {})
    if not search.build(4, 8):
        return working
    search.improve(RESTORE_MOVES, 200_000)
    return search.plan().working


def _modulation(problem: Problem, base: Plan) -> Modulation | None:
    return None if base.modulation is None else problem.network.modulation(base.modulation)


def _search(problem: Problem, base: Plan) -> tuple[Search, float]:
    modulation = _modulation(problem, base)
    outlook = layout_of(problem.network).outlook(problem.request, problem.avoid, reach_of(modulation))
    return search_for(problem, outlook, modulation, base.width, base.slots_used), outlook.longest


def _fits(problem: Problem, base: Plan, cut: str, state: State) -> bool:
    """Whether the state for a cut is still free for this session to light."""
    book, network, request = problem.book, problem.network, problem.request
    if request.hitless or any(hop.link in problem.avoid for hop in state):
        return False
    own = {(hop.link, hop.tail, hop.slot) for hop in base.working}
    spare = tuple(hop for hop in state if (hop.link, hop.tail, hop.slot) not in own)
    return not any(
        mask & (book.taken_for_spare(fibre, cut) if request.shares else book.taken(fibre))
        for fibre, mask in state_masks(network, spare, base.width).items()
    )


def _out_of_reach(search: Search, modulation: Modulation | None) -> Blocked:
    job = search.job
    far = job.far[:, job.receivers["node"]]
    far[far == float("inf")] = 0
    name = search.request.destinations[far.max(axis=0).argmax()]
    assert modulation is not None
    return Blocked(
        Reason.OUT_OF_REACH,
        f"destination {name} needs a path of {far.max():g} km, beyond the {modulation.reach_km:g} km of "
        f"{modulation.name}, and a session cannot change its format while it is lit",
    )
