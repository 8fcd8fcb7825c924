"""Why a method found nothing: a named reason, and the destination or link at fault."""

from lightgrove.model import Blocked, Modulation, Reason
from lightgrove.model.elements import NODE_CUT, RISK_CUT
from lightgrove.model.impairments import LATENCY_TOLERANCE_MS
from lightgrove.model.paths import digraph_of
from lightgrove.model.reach import longest_format, reach, reaches, shortfall_text
from lightgrove.model.request import closed_links, has_reach

from ..method import Problem
from .reachability import reachability, viable_formats
from .slot_masks import in_two_or_more, starts_in
from .windows import free_starts, reachable_starts, spare_starts


def explain(problem: Problem, destination: str | None = None, proven: str | None = None) -> Blocked:
    """The error to raise. `destination` is the one that the method failed to serve, if it knows.

    The topology is checked first, then latency and reach, then the spectrum. If none of them rules the request out,
    the sentence says that the method is at fault, or is `proven` if an exact method gives one.
    O(m) once the source's reachability is known.
    """
    if blocked := ruled_out(problem) or _no_spectrum(problem, destination):
        return blocked
    blocked = _method_failed(problem, destination)
    return Blocked(blocked.reason, proven) if proven else blocked


def ruled_out(problem: Problem) -> Blocked | None:
    """The reason why no method could serve the request even on an empty network, if there is one."""
    request, found = problem.request, reachability(problem)
    source = request.source
    avoided = _describe_avoided(problem)
    for name in request.destinations:
        if name not in found.km:
            return Blocked(Reason.NO_PATH, f"no path leads from {source} to destination {name}{avoided}")
    for name in request.destinations:
        if cut := found.separating_cut.get(name):
            return Blocked(
                Reason.NO_DISJOINT_PATH,
                f"every path from {source} to destination {name} crosses {_describe_cut(cut)}{avoided}",
            )
    if blocked := _too_late(problem):
        return blocked
    if not (formats := viable_formats(problem)):
        network = problem.network
        return out_of_reach(problem, longest_format(network, (each for each, _ in request.formats(network))))
    if (width := formats[0][1]) > (slots := problem.network.grid.slots):
        return Blocked(
            Reason.NO_SPECTRUM,
            f"reaching destination {_furthest(problem)} takes {width} slots, and the grid has {slots}",
        )
    return None


def _too_late(problem: Problem) -> Blocked | None:
    request = problem.request
    if request.max_latency_ms is None:
        return None
    detours = reachability(problem, in_ms=True).detours
    ms, cut = detours[name := max(request.destinations, key=lambda name: detours[name].km)]
    if ms <= request.max_latency_ms + LATENCY_TOLERANCE_MS:
        return None
    return Blocked(
        Reason.LATENCY_LIMIT,
        f"light takes at least {ms:g} ms from {request.source} to destination {name}{once(cut)}"
        f"{_describe_avoided(problem)}, and the limit is {request.max_latency_ms:g}",
    )


def out_of_reach(problem: Problem, format: Modulation | None) -> Blocked:
    """For a format in which some destination cannot be served even alone."""
    assert format is not None
    network, request, found = problem.network, problem.request, reachability(problem)
    detours = found.detours_within(reach(network, format))
    name = max(request.destinations, key=found.km.__getitem__)
    km, cut = found.km[name], None
    if network.modes or network.regenerators or reaches(network, format, km):
        km, cut = detours[name := max(request.destinations, key=lambda name: detours[name].km)]
    start = request.source + " or the last regenerator" * bool(network.regenerators)
    when = f"{once(cut) or ' with no cut' * bool(network.modes)}{_describe_avoided(problem)}"
    detail = f"destination {name} is {km:g} km from {start}{when}, beyond the {format.reach_km:g} km of {format.name}"
    if network.modes:
        detail = (
            f"on its best route from {start}{when}, receiver {name} {shortfall_text(network, format, km)}"
        )
    return Blocked(Reason.OUT_OF_REACH, detail)


def once(cut: str | None) -> str:
    return "" if cut is None else f" once {_describe_cut(cut)} fails"


def _no_spectrum(problem: Problem, unserved: str | None) -> Blocked | None:
    network, request, book = problem.network, problem.request, problem.book
    width = viable_formats(problem)[0][1]
    starts = free_starts(problem, width)
    reached = reachable_starts(problem, starts, convert=True)
    channel = "free slot" if width == 1 else f"run of {width} free slots"
    for name in request.destinations:
        if not reached[name]:
            return Blocked(
                Reason.NO_SPECTRUM,
                f"no {channel} leads from {request.source} to destination {name}{_busiest_link(problem, name)}",
            )
    if request.protected and not request.partial:
        spare = spare_starts(problem, width) if request.shares else starts
        for name in request.destinations:
            if not in_two_or_more(bool(spare[fibre.number]) for fibre in network.entering[name]):
                return Blocked(
                    Reason.NO_SPECTRUM,
                    f"only one link into destination {name} has a {channel}{_busiest_link(problem, name)}",
                )
    # With one channel free on every fibre, the method saw all that an empty network would show it.
    taken_anywhere = 0
    for fibre in network.fibres:
        if fibre.link not in problem.avoid:
            taken_anywhere |= book.taken(fibre.number)
    if not taken_anywhere or starts_in(taken_anywhere, viable_formats(problem)[-1][1], network.grid.slots):
        return None
    name = unserved or min(request.destinations, key=lambda name: reached[name].bit_count())
    routes = "a working and a spare route" if request.protected else "a route"
    return Blocked(
        Reason.NO_SPECTRUM,
        f"the method found no {channel} for {routes} to destination {name} "
        f"along with the rest of the request{_busiest_link(problem, name)}",
    )


def _method_failed(problem: Problem, unserved: str | None) -> Blocked:
    request, name = problem.request, unserved or _furthest(problem)
    limited = has_reach(problem.network, request)
    cause = "the method's own routes or the nodes' splitting limits kept it from"
    advice = "another algorithm may succeed"
    if request.protected and (not limited or unserved is not None):
        return Blocked(
            Reason.NO_DISJOINT_PATH,
            f"no single failure cuts off destination {name}, but {cause} protecting every destination; {advice}",
        )
    if limited and unserved is None:
        return Blocked(
            Reason.OUT_OF_REACH,
            f"the method found no routes that keep destination {name} and all others within reach, "
            f"although the shortest paths are; {advice}",
        )
    return Blocked(
        Reason.NO_PATH,
        f"a path leads to destination {name}, but {cause} reaching every destination; {advice}",
    )


def _furthest(problem: Problem) -> str:
    detours = reachability(problem).detours
    return max(problem.request.destinations, key=lambda name: detours[name].km)


def _busiest_link(problem: Problem, name: str) -> str:
    """A clause on the busiest fibre of the shortest path to a destination, or into it."""
    network = problem.network
    path = digraph_of(network).trace(reachability(problem).tree, network.node_number[name])
    near = [*(network.fibres[fibre] for fibre in reversed(path)), *network.entering[name]]
    taken = {fibre: problem.book.taken(fibre.number).bit_count() for fibre in near}
    fibre = max(taken, key=taken.__getitem__)
    if not taken[fibre]:
        return ""
    return f"; link {fibre.link} has {taken[fibre]} of {network.grid.slots} slots taken from {fibre.tail}"


def _describe_cut(cut: str) -> str:
    if cut.startswith(RISK_CUT):
        return f"shared-risk group {cut.removeprefix(RISK_CUT)}"
    return f"node {cut.removeprefix(NODE_CUT)}" if cut.startswith(NODE_CUT) else f"link {cut}"


def _describe_avoided(problem: Problem) -> str:
    """A clause on the links that the request may not use, or nothing."""
    closed = closed_links(problem.network, problem.request)
    causes: dict[str, set[str]] = {"out of service": set()}
    for link in sorted(problem.avoid):
        causes.setdefault(closed.get(link, "out of service"), set()).add(link)
    clauses = [f"{_describe_links(links)} {cause}" for cause, links in causes.items() if links]
    return f" while {' and '.join(clauses)}" if clauses else ""


def _describe_links(links: set[str]) -> str:
    return f"link {min(links)} is" if len(links) == 1 else f"link {min(links)} and {len(links) - 1} more are"
