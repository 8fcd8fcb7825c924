"""Plans compiled ahead of time, so that a switchover is a look-up."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from lightgrove.model import Network, Plan, State
from lightgrove.model.book import Footprint, footprint, state_masks
from lightgrove.model.plan import receivers

from .cross_connects import Change, difference, wiring_of


class Setting(NamedTuple):
    """One state of a session.

    `borrowed` holds the slots, by fibre, that it lights beyond its plan's working state, and `change`
    the batches that lead to it from there.
    """

    state: State
    links: frozenset[str]
    receivers: frozenset[str]
    borrowed: Mapping[int, int]
    change: Change


DARK = Setting((), frozenset(), frozenset(), {}, {})


@dataclass(frozen=True, eq=False)
class Prepared:
    """`lit` holds the slots of the working state. `by_link` holds the configuration of all cuts that take a link."""

    plan: Plan
    cost: float
    uses: Footprint
    lit: Mapping[int, int]
    working: Setting
    cuts: Mapping[str, Setting]
    by_link: Mapping[str, list[Setting]]


def beyond(masks: Mapping[int, int], own: Mapping[int, int]) -> dict[int, int]:
    return {fibre: extra for fibre, mask in masks.items() if (extra := mask & ~own.get(fibre, 0))}


def _setting(state: State, borrowed: Mapping[int, int], change: Change) -> Setting:
    return Setting(state, frozenset(hop.link for hop in state), frozenset(receivers(state)), borrowed, change)


def improvised(network: Network, plan: Plan, state: State) -> Setting:
    """A setting that is in no plan."""
    return _setting(state, state_masks(network, state, plan.width), {})


def prepare(network: Network, plan: Plan, uses: Footprint | None = None) -> Prepared:
    lit = state_masks(network, plan.working, plan.width)
    working = wiring_of(network, plan, plan.working)
    cuts: dict[str, Setting] = {}
    by_state: dict[State, Setting] = {}
    by_link: dict[str, list[Setting]] = {}

    # An alarm does not say which cut caused it. Most mean just that link; giving up a receiver comes last.
    def preference(cut: str) -> tuple[bool, int]:
        return cut not in network.link_number, -sum(hop.drop for hop in plan.cuts[cut])

    for cut in sorted(plan.cuts, key=preference):
        state = plan.cuts[cut]
        setting = by_state.get(state)
        if setting is None:
            borrowed = beyond(state_masks(network, state, plan.width), lit)
            setting = by_state[state] = _setting(
                state, borrowed, difference(working, wiring_of(network, plan, state))
            )
        cuts[cut] = setting
        for link in network.cuts[cut]:
            by_link.setdefault(link, []).append(setting)
    uses = footprint(network, plan) if uses is None else uses
    return Prepared(plan, plan.cost(network), uses, lit, _setting(plan.working, {}, {}), cuts, by_link)
