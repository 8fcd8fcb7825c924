"""The network as a routing method sees it, so that every method respects what it was not written for.

Guard bands: each channel is wider by one, and so is the grid. GSNR: for a method that knows only kilometres, each
link is as long as its noise, and each mode reaches as far as its limit.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

from lightgrove.model import Blocked, Book, Grid, Link, Modulation, Network, Outcome, Plan, Reason, Request
from lightgrove.model.grid import MAX_SLOTS, OPEN_END_MHZ, SLOT_MHZ
from lightgrove.model.paths import once_per_network
from lightgrove.model.reach import fibre_lengths, reach
from lightgrove.model.signal_quality import MAX_DB

from ..method import Problem


@dataclass(frozen=True)
class _Widened(Network):
    guard_slots: int = 0

    def width(self, format: Modulation | None, gbps: float | None) -> int:
        return super().width(format, gbps) + self.guard_slots


@once_per_network
def _widened(network: Network) -> Network:
    grid = network.grid

    def widened(link: Link) -> Link:
        bands = [
            (low, min(high + grid.guard_slots * SLOT_MHZ, OPEN_END_MHZ)) for low, high in link.unavailable
        ]
        return replace(link, unavailable=tuple(bands))

    fields: dict[str, Any] = {name: getattr(network, name) for name in Network.__dataclass_fields__}
    fields["grid"] = Grid(min(grid.slots + grid.guard_slots, MAX_SLOTS), grid.start_mhz)
    fields["links"] = tuple(map(widened, network.links))
    return _Widened(**fields, guard_slots=grid.guard_slots)


@once_per_network
def _in_kilometres(network: Network) -> Network:
    """It has no regenerators, and with modes no time of flight and no splitting loss."""
    view, lengths = network.with_regenerators(()), fibre_lengths(network)
    if not network.modes:
        return view
    noise = {fibre.link: lengths[fibre.number] for fibre in network.fibres}
    return replace(
        view,
        links=tuple(replace(link, km=noise[link.id], split_osnr_db=MAX_DB) for link in network.links),
        modes=tuple(replace(mode, reach_km=reach(network, mode)) for mode in network.modes),
        timing=replace(network.timing, us_per_km=0),
    )


@once_per_network
def _without_splitting(network: Network) -> Network:
    return replace(network, links=tuple(replace(link, split_osnr_db=MAX_DB) for link in network.links))


def view_of(network: Network, impairments: bool) -> Network:
    """For a method with or without `Method.impairments`. It is the network itself if nothing differs."""
    view = _widened(network) if network.grid.guard_slots else network
    return _in_kilometres(view) if not impairments and (network.modes or network.regenerators) else view


_books: WeakKeyDictionary[Book, dict[int, Book]] = WeakKeyDictionary()


def _on(problem: Problem, network: Network) -> Problem:
    """The books share their masks. Each is kept, since the methods keep tables by book."""
    if network is problem.network:
        return problem
    books = _books.setdefault(problem.book, {})
    if id(network) not in books:
        books[id(network)] = book = Book.__new__(Book)
        vars(book).update(vars(problem.book), network=network)
    return replace(problem, book=books[id(network)])


def in_view(problem: Problem, impairments: bool = True) -> Problem:
    return _on(problem, view_of(problem.network, impairments))


def without_splitting(problem: Problem) -> Problem:
    return _on(problem, _without_splitting(problem.network))


def into_view(network: Network, plan: Plan) -> Plan:
    return replace(plan, width=plan.width + network.grid.guard_slots) if network.grid.guard_slots else plan


def out_of_view(network: Network, plan: Plan) -> Plan:
    return replace(plan, width=plan.width - network.grid.guard_slots) if network.grid.guard_slots else plan


def refusal_out_of_view(network: Network, blocked: Blocked) -> Blocked:
    if not (guard := network.grid.guard_slots) or blocked.reason is not Reason.NO_SPECTRUM:
        return blocked
    return Blocked(blocked.reason, f"{blocked.detail}; each count of slots includes a guard band of {guard}")


def outcome_out_of_view(network: Network, outcome: Outcome) -> Outcome:
    return replace(
        outcome,
        plans=tuple(out_of_view(network, plan) for plan in outcome.plans),
        blocked={name: refusal_out_of_view(network, why) for name, why in outcome.blocked.items()},
        bound=outcome.bound and max(outcome.bound - network.grid.guard_slots, 0),
    )


def with_unknown_out_of_reach(network: Network, requests: Iterable[Request]) -> Network:
    """The network for code that serves many requests at once, and so takes no links to avoid.

    Each link without a length or a GSNR becomes too long for any format, which leaves it open to plain wavelengths.
    """
    if not (network.modes or any(request.gbps is not None for request in requests)):
        return network
    if not (
        unknown := {link.id for link in network.links if (link.gsnr_db if network.modes else link.km) is None}
    ):
        return network
    km = 2 * max(1, *(reach(network, format) for format in network.formats))
    links = (replace(link, km=km, gsnr_db=-MAX_DB) if link.id in unknown else link for link in network.links)
    return replace(network, links=tuple(links))
