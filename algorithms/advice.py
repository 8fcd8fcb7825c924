"""Refusals of plans that were found, and what would help a request that is blocked."""

from contextlib import suppress
from dataclasses import replace

from lightgrove.model import Blocked, Modulation, Network, Plan, Protection, Reason
from lightgrove.model.impairments import impairment_faults, weak_arrivals
from lightgrove.model.outage import selection_ms
from lightgrove.model.reach import longest_format
from lightgrove.model.regenerator_sites import helpful_sites, site_on_lightpath, sites_text

from .common.diagnosis import once, ruled_out
from .common.views import in_view
from .method import Options, Problem
from .registry import DEFAULT, get_method


def impaired(network: Network, plan: Plan, whose: str) -> Blocked | None:
    """The refusal of a traced plan in which a receiver's GSNR is too low, or its latency too long."""
    if (fault := next(impairment_faults(network, plan), None)) is None:
        return None
    detail = f"in {whose},{once(fault.cut) or ' with no cut'}, {fault.detail}"
    if fault.reason is Reason.OUT_OF_REACH:
        site = site_on_lightpath(network, plan, weak_arrivals(network, plan)[0])
        detail += ", once its splitting loss is counted"
        if site is not None and site not in network.regenerators:
            detail += f"; {sites_text([site])} would help"
    return Blocked(fault.reason, detail)


def with_advice(problem: Problem, blocked: Blocked, algorithm: str) -> Blocked:
    """The refusal, with what would let the default method serve the request, if that is known."""
    network, request, advice = problem.network, problem.request, ""
    if blocked.reason is Reason.TOO_SLOW:
        advice = _one_plus_one_advice(problem)
    elif blocked.reason is Reason.OUT_OF_REACH:
        if not (regenerates := get_method(algorithm).impairments) and network.regenerators:
            advice = f"; {algorithm} does not use regenerators, and {DEFAULT} does"
        if (cause := ruled_out(problem)) and cause.reason is Reason.OUT_OF_REACH:
            longest = longest_format(network, (format for format, _ in request.formats(network)))
            advice = site_advice(problem, longest, "" if regenerates else f" {DEFAULT}")
    return Blocked(blocked.reason, blocked.detail + advice) if advice else blocked


def site_advice(problem: Problem, format: Modulation | None, helped: str = "") -> str:
    """A clause on the further regenerators that would bring every destination within reach, or nothing."""
    network, request = problem.network, problem.request
    cuts = [] if request.partial else request.cuts(network, network.link_number)
    needs = {problem.avoid | network.cuts[cut]: request.survivors(cut) for cut in cuts}
    sites = helpful_sites(network, request.source, needs | {problem.avoid: request.destinations}, format)
    return f"; {sites_text(sites)} would help{helped}" if sites else ""


def _one_plus_one_advice(problem: Problem) -> str:
    request, ms = problem.request, sum(selection_ms(problem.network.timing))
    if not request.one_plus_one and ms <= (request.max_outage_ms or 0):
        request = replace(request, protection=Protection.ONE_PLUS_ONE)
        with suppress(Blocked):
            get_method(DEFAULT).route(
                in_view(replace(problem, request=request, options=Options(problem.options.seed)))
            )
            return f"; {DEFAULT} with 1+1 protection would keep it, at {ms:g} ms"
    return ""
