"""Why a search found no plan."""

from collections.abc import Callable
from dataclasses import replace

from lightgrove.model import Blocked, Plan, Reason

from ..advice import impaired
from ..common.diagnosis import explain, ruled_out
from ..common.views import without_splitting
from ..method import Options, Problem


def no_plan(problem: Problem, unserved: str | None) -> Blocked:
    """`unserved` is the destination that the search last failed to serve."""
    blocked, request, limits = explain(problem, unserved), problem.request, []
    if request.max_transmitters is not None:
        limits.append(f"at most {request.max_transmitters} transmitter{'s' * (request.max_transmitters > 1)}")
    if request.retune is False or (request.retune is None and request.max_outage_ms is not None):
        limits.append("no retuning")
    if request.max_latency_ms is not None and blocked.reason is not Reason.NO_SPECTRUM and not limits:
        return ruled_out(problem) or Blocked(
            Reason.LATENCY_LIMIT,
            f"no plan was found that serves destination {unserved or request.destinations[0]} along with the others, "
            f"within a latency of {request.max_latency_ms:g} ms",
        )
    if not limits:
        return blocked
    if blocked.reason is Reason.NO_SPECTRUM:
        return Blocked(blocked.reason, f"{blocked.detail}; the request allows {' and '.join(limits)}")
    return ruled_out(problem) or Blocked(
        Reason.TRANSCEIVER_LIMIT,
        f"no plan was found that serves destination {unserved or request.destinations[0]} along with the others, "
        f"with {' and '.join(limits)}",
    )


def despite_splitting(problem: Problem, blocked: Blocked, search: Callable[[Problem], Plan]) -> Plan:
    """After a search has failed, try it without splitting loss. If that was the obstacle, the plan shows where.

    Raises Blocked, unless that plan happens to bear its splitting loss.
    """
    if not problem.network.modes or blocked.reason is Reason.TOO_SLOW or ruled_out(problem):
        raise blocked
    options = Options(problem.options.seed, iterations=0 if problem.options.iterations == 0 else None)
    try:
        plan = search(without_splitting(replace(problem, options=options)))
    except Blocked:
        raise blocked from None
    if refusal := impaired(problem.network, plan, "the best plan found"):
        raise refusal
    return plan
