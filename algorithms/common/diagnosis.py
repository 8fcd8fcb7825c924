"""Why a method found nothing: a named reason, and the destination or link at fault."""

from lightgrove.model import Blocked, Reason
from lightgrove.model.network import NODE_CUT, RISK_CUT

from ..method import Problem
from .reachability import survey, viable_formats
from .windows import arrivals, free_starts, spare_starts, starts_in, twice


def explain(problem: Problem, destination: str | None = None, proven: str | None = None) -> Blocked:
    """The error to raise. `destination` is where the method got stuck, if it knows.

    The topology is asked first, then reach, then the spectrum. If none of them rules the request out,
    the sentence says that the method is at fault, or is `proven` if an exact method gives one.
    O(m) once the source has been surveyed.
    """
    if blocked := ruled_out(problem) or _no_spectrum(problem, destination):
        return blocked
    trap = _trapped(problem, destination)
    return Blocked(trap.reason, proven) if proven else trap


def ruled_out(problem: Problem) -> Blocked | None:
    """The reason why no method could serve the request even on an empty network, if there is one."""
    request, found = problem.request, survey(problem)
    source = request.source
    out = f" while {_some_links(problem.avoid)} out of service" if problem.avoid else ""
    for name in request.destinations:
        if name not in found.tree.distance:
            return Blocked(Reason.NO_PATH, f"no path leads from {source} to destination {name}{out}")
    for name in request.destinations:
        if name in found.fatal:
            return Blocked(
                Reason.NO_DISJOINT_PATH,
                f"every path from {source} to destination {name} crosses {_named(found.fatal[name])}{out}",
            )
    formats = viable_formats(problem)
    if not formats:
        best = max(problem.network.modulations, key=lambda modulation: modulation.reach_km)
        name = max(request.destinations, key=found.tree.distance.__getitem__)
        km, when = found.tree.distance[name], ""
        if best.reaches(km):
            name = _furthest(problem)
            km, cut = found.detours[name]
            when = f" once {_named(cut or '')} fails"
        return Blocked(
            Reason.OUT_OF_REACH,
            f"destination {name} is {km:g} km from {source}{when}{out}, "
            f"beyond the {best.reach_km:g} km of {best.name}",
        )
    if (width := formats[0][1]) > (slots := problem.network.grid.slots):
        return Blocked(
            Reason.NO_SPECTRUM,
            f"reaching destination {_furthest(problem)} takes {width} slots, and the grid has {slots}",
        )
    return None


def _no_spectrum(problem: Problem, stuck: str | None) -> Blocked | None:
    network, request, book = problem.network, problem.request, problem.book
    width = viable_formats(problem)[0][1]
    starts = free_starts(problem, width)
    reached = arrivals(problem, starts, convert=True)
    channel = "free slot" if width == 1 else f"run of {width} free slots"
    for name in request.destinations:
        if not reached[name]:
            return Blocked(
                Reason.NO_SPECTRUM,
                f"no {channel} leads from {request.source} to destination {name}{_fullest(problem, name)}",
            )
    if request.protected and not request.partial:
        backup = spare_starts(problem, width) if request.shares else starts
        for name in request.destinations:
            if not twice(bool(backup[fibre.number]) for fibre in network.entering[name]):
                return Blocked(
                    Reason.NO_SPECTRUM,
                    f"only one link into destination {name} has a {channel}{_fullest(problem, name)}",
                )
    # With one channel free on every fibre, the method saw all that an empty network would show it.
    anywhere = 0
    for fibre in network.fibres:
        if fibre.link not in problem.avoid:
            anywhere |= book.taken(fibre.number)
    if not anywhere or starts_in(anywhere, viable_formats(problem)[-1][1], network.grid.slots):
        return None
    name = stuck or min(request.destinations, key=lambda name: reached[name].bit_count())
    routes = "a working and a spare route" if request.protected else "a route"
    return Blocked(
        Reason.NO_SPECTRUM,
        f"the method found no {channel} for {routes} to destination {name} "
        f"along with the rest of the request{_fullest(problem, name)}",
    )


def _trapped(problem: Problem, stuck: str | None) -> Blocked:
    request, name = problem.request, stuck or _furthest(problem)
    advice = "another algorithm may succeed"
    if request.protected and (request.gbps is None or stuck is not None):
        return Blocked(
            Reason.NO_DISJOINT_PATH,
            f"no single failure cuts off destination {name}, but the method's own routes or the nodes' "
            f"splitting limits trapped it before it had protected every destination; {advice}",
        )
    if request.gbps is not None and stuck is None:
        return Blocked(
            Reason.OUT_OF_REACH,
            f"the method found no routes that keep destination {name} and all others within reach, "
            f"although the shortest paths are; {advice}",
        )
    return Blocked(
        Reason.NO_PATH,
        f"a path leads to destination {name}, but the method's own routes or the nodes' "
        f"splitting limits trapped it before it had reached every destination; {advice}",
    )


def _furthest(problem: Problem) -> str:
    detours = survey(problem).detours
    return max(problem.request.destinations, key=lambda name: detours[name].km)


def _fullest(problem: Problem, name: str) -> str:
    """A clause on the busiest fibre of the shortest path to a destination, or into it."""
    network = problem.network
    near = [*survey(problem).tree.path(name), *network.entering[name]]
    taken = {fibre: problem.book.taken(fibre.number).bit_count() for fibre in near}
    fibre = max(taken, key=taken.__getitem__)
    if not taken[fibre]:
        return ""
    return f"; link {fibre.link} has {taken[fibre]} of {network.grid.slots} slots taken from {fibre.tail}"


def _named(cut: str) -> str:
    if cut.startswith(RISK_CUT):
        return f"shared-risk group {cut.removeprefix(RISK_CUT)}"
    return f"node {cut.removeprefix(NODE_CUT)}" if cut.startswith(NODE_CUT) else f"link {cut}"


def _some_links(links: frozenset[str]) -> str:
    return f"link {min(links)} is" if len(links) == 1 else f"link {min(links)} and {len(links) - 1} more are"
