"""Runs a heuristic for one channel in one window after another."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from lightgrove.model import Fibre, Plan
from lightgrove.model.plan import state_from_paths

from ..method import Problem
from .diagnosis import explain
from .paths import Path
from .realiser import Realised, realise
from .slot_masks import ANY_START
from .windows import Window, windows


class Subgraph(NamedTuple):
    """The fibres that a method reserves and, if it has them, the working path to each destination."""

    fibres: Collection[Fibre]
    primaries: Sequence[Path] = ()


Router = Callable[[Problem, Window], Subgraph | str]  # or the destination that it failed to serve


def realise_in(
    problem: Problem, window: Window, subgraph: Subgraph, extra_starts: int = ANY_START
) -> Realised | None:
    """Realise a subgraph on the channel of a window."""
    slot = window.slot
    working = state_from_paths([(fibre, slot) for fibre in path] for path in subgraph.primaries)
    channels = [(fibre, slot) for fibre in subgraph.fibres]
    return realise(
        problem, channels, window.modulation, window.width, working or None, extra_starts=extra_starts
    )


def first_fit(problem: Problem, router: Router) -> Plan:
    """The plan of the first window in which the router succeeds and its subgraph can be realised."""
    unserved = None
    for window in windows(problem):
        # Others' spare may be activated by the very cuts that need it here, so try without it as well.
        for variant in (window, window._replace(shareable=frozenset())) if window.shareable else (window,):
            found = router(problem, variant)
            if isinstance(found, str):
                unserved = unserved or found
                break
            if realised := realise_in(problem, variant, found, 0 if variant.shareable else ANY_START):
                return realised.plan
    raise explain(problem, unserved)
