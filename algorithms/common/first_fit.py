"""Runs a heuristic for one channel in one window after another."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from lightgrove.model import Fibre, Plan
from lightgrove.model.plan import state_from_paths

from ..method import Problem
from .diagnosis import explain
from .paths import Path
from .realiser import ANY_SLOT, Realised, realise
from .windows import Window, windows


class Subgraph(NamedTuple):
    """The fibres that a method reserves and, if it has them, the working path to each destination."""

    fibres: Collection[Fibre]
    primaries: Sequence[Path] = ()


Router = Callable[[Problem, Window], Subgraph | str]  # or the destination at which it got stuck


def place(problem: Problem, window: Window, subgraph: Subgraph, extra: int = ANY_SLOT) -> Realised | None:
    """Realise a subgraph on the channel of a window."""
    slot = window.slot
    working = state_from_paths([(fibre, slot) for fibre in path] for path in subgraph.primaries)
    channels = [(fibre, slot) for fibre in subgraph.fibres]
    return realise(problem, channels, window.modulation, window.width, working or None, extra=extra)


def first_fit(problem: Problem, router: Router) -> Plan:
    """The plan of the first window in which the router succeeds and its subgraph can be realised."""
    stuck = None
    for window in windows(problem):
        # Others' spare may be called by the very cuts that need it here, so try without it as well.
        for view in (window, window._replace(spare=frozenset())) if window.spare else (window,):
            found = router(problem, view)
            if isinstance(found, str):
                stuck = stuck or found
                break
            if realised := place(problem, view, found, 0 if view.spare else ANY_SLOT):
                return realised.plan
    raise explain(problem, stuck)
