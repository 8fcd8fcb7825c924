"""What the `topology` command says of a network: a summary, and the findings of `check`."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from lightgrove.model import Mode, Network, Reason
from lightgrove.model.formats.messages import counted
from lightgrove.model.reach import longest_format, required_db
from lightgrove.model.regenerator_sites import helpful_sites, sites_text
from lightgrove.model.request import check_gsnr_known, unknown_gsnr

from .network_options import network_from
from .output import print_json, printable, progress

if TYPE_CHECKING:
    from lightgrove.model.analysis import Structure, WeakPair

_MAX_NODES_FOR_PAIRS = 600
_MAX_LINES_SHOWN = 10


def network_summary(network: Network) -> str:
    km = sum(link.km or 0 for link in network.links)
    unknown = f" and {len(network.unmeasured)} of unknown length" if network.unmeasured else ""
    length = (
        "lengths unknown" if len(network.unmeasured) == len(network.links) else f"{printable(km)} km{unknown}"
    )
    return f"{printable(network.name)}: {len(network.nodes)} nodes, {counted(len(network.links), 'link')}, {length}"


def _weak_pairs(network: Network, one_way: bool) -> list["WeakPair"]:
    """The pairs that cannot be protected: in both directions if the network has `one_way` links."""
    from lightgrove.model.analysis import weak_pairs

    order, pairs = network.node_number, []
    with progress("testing pairs", len(order)) as advance:
        for source in order:
            weak = weak_pairs(network, source)
            pairs += [pair for pair in weak if one_way or order[source] < order[pair.destination]]
            advance()
    return pairs


def check_topology(args: Namespace) -> int:
    from lightgrove.model.analysis import structure

    network = network_from(args, timed=False)
    check_gsnr_known(network)
    unknown = network.unmeasured if not network.modes else unknown_gsnr(network)
    found, nodes = structure(network), len(network.nodes)
    one_way = any(link.directed for link in network.links)
    tested = args.all or nodes <= _MAX_NODES_FOR_PAIRS
    pairs = _weak_pairs(network, one_way) if tested else []
    total = nodes * (nodes - 1) // (1 if one_way else 2)
    without_route = any(pair.reason is not Reason.OUT_OF_REACH for pair in pairs)
    protectable = not (without_route or found.bridges or len(found.parts) > 1)
    if args.json:
        print_json(
            {
                "nodes": nodes,
                "links": len(network.links),
                "protectable": protectable,
                "parts": found.parts,
                "bridges": [{"link": name, "isolates": isolated} for name, isolated in found.bridges],
                "cut_nodes": [{"node": name, "isolates": isolated} for name, isolated in found.cut_nodes],
                "risks": [{"risk": name, "isolates": isolated} for name, isolated in found.risks],
                "unmeasured": network.unmeasured,
                "reach_km": None if network.modes else max(one.reach_km for one in network.modulations),
                "regenerators": network.regenerators,
                "pairs_tested": total if tested else 0,
                "unprotectable_pairs": [
                    {key: value for key, value in pair._asdict().items() if key != "gsnr_db" or network.modes}
                    for pair in pairs
                ],
                "notes": network.notes,
            }
        )
    else:
        print(network_summary(network))
        findings = [*_structure_findings(found), *_pair_findings(network, pairs, total)]
        for heading, lines in findings:
            shown = lines if args.all else lines[:_MAX_LINES_SHOWN]
            more = [f"and {len(lines) - len(shown)} more (see --all)"] if len(shown) < len(lines) else []
            print(f"\n{printable(heading)}", *(f"  {printable(line)}" for line in shown + more), sep="\n")
        print(f"\n{_verdict(network, protectable, bool(pairs), tested, unknown)}")
    any_finding = pairs or found.cut_nodes or found.risks or unknown
    return int(not protectable or bool(args.strict and any_finding))


def _first_names(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def _structure_findings(found: "Structure") -> Iterator[tuple[str, list[str]]]:
    if len(found.parts) > 1:
        yield (
            f"{len(found.parts)} separate parts. No session can run between them; join each by two links.",
            [f"{counted(len(part), 'node')}: {_first_names(part)}" for part in found.parts],
        )
    for separators, noun, advice in (
        (
            found.bridges,
            "bridge",
            "No session across one can be protected; add a second link to what it cuts off.",
        ),
        (
            found.cut_nodes,
            "cut node",
            "No session through one survives its failure; add a link that bypasses it.",
        ),
        (found.risks, "shared-risk group", "Each splits the network; move a link to another duct."),
    ):
        if separators:
            lines = [f"losing {name} cuts off {_first_names(nodes)}" for name, nodes in separators]
            yield f"{counted(len(separators), noun)}. {advice}", lines


def _pair_findings(network: Network, pairs: list["WeakPair"], total: int) -> Iterator[tuple[str, list[str]]]:
    if without_route := [pair for pair in pairs if pair.reason is not Reason.OUT_OF_REACH]:
        causes = Counter(pair.cut for pair in without_route)
        yield (
            f"{len(without_route)} of {total} pairs of nodes have no protected route.",
            [
                f"{count} {f'depend on link {cut}' if cut else 'have no route at all'}, "
                f"such as {example.source} to {example.destination}"
                for cut, count in causes.most_common()
                for example in [next(pair for pair in without_route if pair.cut == cut)]
            ],
        )
    if far := [pair for pair in pairs if pair.reason is Reason.OUT_OF_REACH]:
        far.sort(key=lambda pair: (pair.gsnr_db or 0) - (pair.km or 0))
        yield (
            f"{len(far)} of {total} pairs cannot be protected by any {_reach_advice(network, far[0])}",
            [
                f"{pair.source} to {pair.destination} "
                + (
                    f"is {printable(pair.km)} km "
                    if pair.gsnr_db is None
                    else f"has a GSNR of {pair.gsnr_db:g} dB "
                )
                + "from the last regenerator " * bool(network.regenerators)
                + (f"when link {pair.cut} is cut" if pair.cut else "with no cut")
                for pair in far
            ],
        )


def _reach_advice(network: Network, worst: "WeakPair") -> str:
    longest = longest_format(network, network.formats)
    assert longest is not None
    needs = {frozenset(cut): [worst.destination] for cut in ([], *([link] for link in network.link_number))}
    sites = helpful_sites(network, worst.source, needs, longest)
    regenerators = f" The first pair would be served with {sites_text(sites)}." if sites else ""
    if isinstance(longest, Mode):
        needed = f"{required_db(network, longest):g} dB ({longest.name})"
        return (
            f"mode: the least GSNR needed is {needed}. Add a shorter detour, or --regenerators.{regenerators}"
        )
    return (
        f"modulation: the longest reach is {printable(longest.reach_km)} km ({longest.name}). Add a shorter detour, "
        f"--regenerators or a format of longer reach, or request a fixed wavelength (no gbps).{regenerators}"
    )


def _verdict(network: Network, protectable: bool, weak: bool, tested: bool, unknown: Sequence[str]) -> str:
    if not protectable:
        verdict = "Some pairs of nodes cannot be protected against a single link cut."
    elif not tested:
        verdict = "No single link cut splits the network."
    else:
        within = " as a fixed wavelength" if weak or unknown else ", within reach"
        if network.modes:
            within = ", but not each with the GSNR that it needs" if weak else ", with the GSNR that it needs"
        verdict = f"Every pair of nodes can be protected against any single link cut{within}."
    if not tested:
        verdict += (
            f" Above {_MAX_NODES_FOR_PAIRS} nodes, reach and one-way routes are tested only with --all."
        )
    if unknown:
        who, what = ("Requests", "GSNR") if network.modes else ("Elastic requests", "length")
        verdict += f" {who} cannot use the links of unknown {what}: {printable(_first_names(unknown))}."
    return verdict
