"""What a user should be told before routing: what was asked for and has no effect, and which links are left out."""

from collections.abc import Container, Iterator, Sequence

from lightgrove.model import Network, NotFound, Request
from lightgrove.model.request import has_reach, unknown_gsnr

from .method import PARALLEL_OPTIONS, Method, Options
from .planning import routed_after_planning
from .registry import DEFAULT, get_method

_FLAGS = {
    "seed": "--seed",
    "time_limit": "--time-limit",
    "iterations": "--iterations",
    "orders": "--orders",
    "solver": "--solver",
    "workers": "--workers",
    "mapper": "--scheduler",
}


def routing_notes(
    algorithm: str,
    network: Network,
    requests: Sequence[Request],
    options: Options | None = None,
    *,
    routed: bool = True,
    planned: bool = False,
) -> list[str]:
    """Name whatever in these requests and options would have no effect, and the links that they cannot use.

    Parameters
    ----------
    algorithm : str
        The method's name. Nothing is said of one that is not installed here, since a controller may have it.
    network : Network
        The topology.
    requests : sequence of Request
        What is to be routed.
    options : Options, optional
        Those that differ from their defaults count as given. The notes name them by their flags.
    routed : bool, default True
        Whether the requests go to `route`, `admit` or a controller, one at a time.
    planned : bool, default False
        Whether they go to `plan`, together.

    Returns
    -------
    list of str
        Lines to print. Each starts with "note:", or with "warning:" if protection may be less than was meant.

    Raises
    ------
    InputError
        If the method is another package's, and fails to load.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> ring = Network.from_links([Link("a", "b"), Link("b", "c"), Link("c", "a")])
    >>> routing_notes("exact", ring, [Request("a", ["b"])], Options(iterations=5, time_limit=1))
    ['note: --iterations has no effect: here exact uses only --time-limit and --solver']
    """
    try:
        notes = list(_about_method(get_method(algorithm), network, options or Options(), routed, planned))
        if algorithm != DEFAULT and any(each.retune for each in requests):
            notes += no_effect(["--retune"], f"{algorithm} chooses its slots as it does without that flag")
        method = get_method(algorithm)
        later = [each.id for each in requests if routed_after_planning(method, network, each)]
        if later and planned and method.plan is not None:
            notes.append(
                f"note: the planner of {algorithm} cannot close links to one demand, so it routes {_first_of(later)} "
                "after the others"
            )
        packs = algorithm == DEFAULT and not routed and all(each.one_plus_one for each in requests)
        if packs and requests and options and options.iterations != 0:
            idle = _given(options) & {"orders", *PARALLEL_OPTIONS}
            notes += no_effect(_flags(idle), "1+1 demands are packed in one process, with no restarts")
    except NotFound:
        notes = []
    return [*notes, *_about_requests(network, requests)]


def no_effect(flags: Sequence[str], why: str) -> list[str]:
    """The note for these flags, unless there are none."""
    return (
        [f"note: {_listed(flags)} {'has' if len(flags) == 1 else 'have'} no effect: {why}"] if flags else []
    )


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _about_method(
    method: Method, network: Network, options: Options, routed: bool, planned: bool
) -> Iterator[str]:
    if (used := method.options_used(options, routed, planned)) is not None:
        takes = f"only {_listed(_flags(used))}" if used else "no search options"
        yield from no_effect(_flags(_given(options) - used), f"here {method.name} uses {takes}")
    if not method.converters and any(node.converter for node in network.nodes):
        yield f"note: the converters have no effect: {method.name} keeps each session on one channel"
    if not method.impairments and network.regenerators:
        yield f"note: the regenerators have no effect: {method.name} does not use them, and {DEFAULT} does"


def _given(options: Options) -> set[str]:
    return {name for name in _FLAGS if getattr(options, name) != getattr(Options(), name)}


def _flags(names: Container[str]) -> list[str]:
    return [flag for name, flag in _FLAGS.items() if name in names]


def _about_requests(network: Network, requests: Sequence[Request]) -> Iterator[str]:
    if idle := [each for each in requests if not each.protected and (each.hitless or each.partial)]:
        flags = [f"--{name}" for name in ("hitless", "partial") if any(getattr(each, name) for each in idle)]
        if len(idle) == len(requests):
            yield from no_effect(flags, "the protection is none")
        else:
            yield from no_effect(flags, f"the protection is none for {_first_of([r.id for r in idle])}")
    if any(each.risks for each in requests) and not any(link.risks for link in network.links):
        yield (
            "warning: --risks has no effect: no link of this network is in a shared-risk group, "
            "so a working route and its spare may lie in one duct"
        )
    if network.regenerators and requests and not any(has_reach(network, each) for each in requests):
        yield "note: the regenerators have no effect: without a bit rate, a wavelength has no limit on its reach"
    timed = any(each.max_latency_ms for each in requests)
    if timed and not network.timing.us_per_km:
        yield from no_effect(["--max-latency-ms"], "with --us-per-km 0, light takes no time")
    elastic = not network.modes and any(each.gbps for each in requests)
    for who, what, links in (
        (
            "elastic requests" if elastic else "requests with a limit on latency",
            "length",
            network.unmeasured * (elastic or timed),
        ),
        ("requests", "GSNR", unknown_gsnr(network)),
    ):
        if links:
            count = f"{len(links)} of {len(network.links)}"
            yield f"note: {who} keep off the links of unknown {what}, {count}: {_first_of(links)}"


def _first_of(names: Sequence[str]) -> str:
    return repr(names[0]) + f" and {len(names) - 1} more" * (len(names) > 1)
