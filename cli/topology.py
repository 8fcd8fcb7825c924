"""`lightgrove topology`: show, check, convert and generate."""

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from lightgrove.model import Grid, InputError, Kind, Network, Node, Reason
from lightgrove.model.grid import DEFAULT_MODULATIONS

from .options import add_json, add_topology, network_from
from .output import cell, note, print_json, print_table, progress

if TYPE_CHECKING:
    from lightgrove.model.analysis import Structure, WeakPair

FORMATS = ("yaml", "json", "graphml", "node-link", "csv", "xlsx")
PAIRS_UP_TO = 600
SHOWN = 10


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    def action(name: str, summary: str) -> ArgumentParser:
        return actions.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")

    show = action("show", "list the nodes and links as they were read")
    add_topology(show)
    add_json(show)
    show.set_defaults(run=_show)

    check = action("check", "find bridges, cut nodes, parts and pairs that cannot be protected")
    check.epilog = "Exit status 1: some pair of nodes has no protected route, even without a limit on reach."
    add_topology(check)
    check.add_argument("--strict", action="store_true", help="exit with 1 on any finding")
    check.add_argument("--all", action="store_true", help="list every finding, and test pairs at any size")
    add_json(check)
    check.set_defaults(run=_check)

    convert = action("convert", "write a topology in another format")
    add_topology(convert)
    # With nargs="?", argparse would take FILE for absent as soon as a flag follows T.
    convert.add_argument("target", metavar="[FILE]", help="the same as --output").required = False
    _add_output(convert)
    convert.set_defaults(run=_convert)

    generate = action("generate", "make a random Doar-Leslie network")
    generate.add_argument("--nodes", type=int, required=True, metavar="N")
    generate.add_argument("--links", type=int, required=True, metavar="M")
    generate.add_argument("--one-way", type=float, default=0, metavar="PERCENT", help="of links (default: 0)")
    generate.add_argument("--seed", type=int, default=0, help="default: 0")
    generate.add_argument("--splitter-count", type=int, metavar="N", help="the N nodes of highest degree")
    generate.add_argument(
        "--others", choices=("dac", "doc"), help="the kind of the other nodes (default: dac)"
    )
    generate.add_argument(
        "--converters", action="store_true", help="mc nodes can move a signal to other slots"
    )
    _add_output(generate)
    generate.set_defaults(run=_generate)


def _add_output(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    parser.add_argument("--format", "--to", choices=FORMATS, help="default: by the extension, or yaml")
    add_json(parser)


def _summary(network: Network) -> str:
    from lightgrove.model.formats.values import counted

    km = sum(link.km or 0 for link in network.links)
    unknown = f" and {len(network.unmeasured)} of unknown length" if network.unmeasured else ""
    length = "lengths unknown" if len(network.unmeasured) == len(network.links) else f"{cell(km)} km{unknown}"
    return (
        f"{cell(network.name)}: {len(network.nodes)} nodes, {counted(len(network.links), 'link')}, {length}"
    )


def _show(args: Namespace) -> int:
    from lightgrove.model.formats import network_to_json

    network = network_from(args)
    if args.json:
        print_json(network_to_json(network) | {"notes": network.notes})
        return 0
    print(f"{_summary(network)}, {network.grid.slots} slots\n")
    degree = Counter(end for link in network.links for end in (link.a, link.b))
    print_table(
        ("node", "kind", "converter", "links"),
        ((node.name, node.kind, node.converter, degree[node.name]) for node in network.nodes),
    )
    print()
    width = 7 if any(link.risks for link in network.links) else 6
    rows = ((k.id, k.a, k.b, k.km, k.cost, k.directed, ", ".join(k.risks)) for k in network.links)
    print_table(("link", "a", "b", "km", "cost", "one-way", "risks")[:width], (row[:width] for row in rows))
    return 0


def _check(args: Namespace) -> int:
    from lightgrove.model.analysis import structure, weak_pairs

    network = network_from(args)
    found = structure(network)
    order = network.node_number
    one_way = any(link.directed for link in network.links)
    tested = args.all or len(order) <= PAIRS_UP_TO
    pairs: list[WeakPair] = []
    if tested:
        with progress("testing pairs", len(order)) as advance:
            for source in order:
                weak = weak_pairs(network, source)
                pairs += [pair for pair in weak if one_way or order[source] < order[pair.destination]]
                advance()
    total = len(order) * (len(order) - 1) // (1 if one_way else 2)
    routeless = any(pair.reason is not Reason.OUT_OF_REACH for pair in pairs)
    protectable = not (routeless or found.bridges or len(found.parts) > 1)
    if args.json:
        print_json(
            {
                "nodes": len(order),
                "links": len(network.links),
                "protectable": protectable,
                "parts": found.parts,
                "bridges": [{"link": name, "isolates": nodes} for name, nodes in found.bridges],
                "cut_nodes": [{"node": name, "isolates": nodes} for name, nodes in found.cut_nodes],
                "risks": [{"risk": name, "isolates": nodes} for name, nodes in found.risks],
                "unmeasured": network.unmeasured,
                "reach_km": max(modulation.reach_km for modulation in network.modulations),
                "pairs_tested": total if tested else 0,
                "unprotectable_pairs": [pair._asdict() for pair in pairs],
                "notes": network.notes,
            }
        )
    else:
        print(_summary(network))
        findings = [*_structure_findings(found), *_pair_findings(network, pairs, total)]
        for heading, lines in findings:
            shown = lines if args.all else lines[:SHOWN]
            more = [f"and {len(lines) - len(shown)} more (see --all)"] if len(shown) < len(lines) else []
            print(f"\n{cell(heading)}", *(f"  {cell(line)}" for line in shown + more), sep="\n")
        print(f"\n{_verdict(network, protectable, bool(pairs), tested)}")
    anything = pairs or found.cut_nodes or found.risks or network.unmeasured
    return int(not protectable or bool(args.strict and anything))


def _few(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def _structure_findings(found: "Structure") -> Iterator[tuple[str, list[str]]]:
    from lightgrove.model.formats.values import counted

    if len(found.parts) > 1:
        yield (
            f"{len(found.parts)} separate parts. No session can run between them; join each by two links.",
            [f"{counted(len(part), 'node')}: {_few(part)}" for part in found.parts],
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
            lines = [f"losing {name} cuts off {_few(nodes)}" for name, nodes in separators]
            yield f"{counted(len(separators), noun)}. {advice}", lines


def _pair_findings(network: Network, pairs: list["WeakPair"], total: int) -> Iterator[tuple[str, list[str]]]:
    longest = max(network.modulations, key=lambda modulation: modulation.reach_km)
    if routeless := [pair for pair in pairs if pair.km is None]:
        causes = Counter(pair.cut for pair in routeless)
        yield (
            f"{len(routeless)} of {total} pairs of nodes have no protected route.",
            [
                f"{count} {f'depend on link {cut}' if cut else 'have no route at all'}, "
                f"such as {example.source} to {example.destination}"
                for cut, count in causes.most_common()
                for example in [next(pair for pair in routeless if pair.cut == cut)]
            ],
        )
    if far := sorted((pair for pair in pairs if pair.km is not None), key=lambda pair: -(pair.km or 0)):
        yield (
            f"{len(far)} of {total} pairs cannot be protected by any modulation: the longest reach is "
            f"{cell(longest.reach_km)} km ({longest.name}). Add a shorter detour or a format of longer "
            "reach, or request a fixed wavelength (no gbps).",
            [
                f"{pair.source} to {pair.destination} is {cell(pair.km)} km "
                + (f"when link {pair.cut} is cut" if pair.cut else "with no cut")
                for pair in far
            ],
        )


def _verdict(network: Network, protectable: bool, weak: bool, tested: bool) -> str:
    if not protectable:
        verdict = "Some pairs of nodes cannot be protected against a single link cut."
    elif not tested:
        verdict = "No single link cut splits the network."
    else:
        within = " as a fixed wavelength" if weak or network.unmeasured else ", within reach"
        verdict = f"Every pair of nodes can be protected against any single link cut{within}."
    if not tested:
        verdict += f" Above {PAIRS_UP_TO} nodes, reach and one-way routes are tested only with --all."
    if network.unmeasured:
        verdict += f" Elastic requests need the missing lengths: {cell(_few(network.unmeasured))}."
    return verdict


def _convert(args: Namespace) -> int:
    if args.target and args.output:
        raise InputError("name one output file, not two")
    return _write(network_from(args), args.target or args.output, args)


def _generate(args: Namespace) -> int:
    from lightgrove.model.generators import doar_leslie

    network = doar_leslie(args.nodes, args.links, args.one_way, args.seed)
    if args.splitter_count is not None:
        splitters = network.highest_degree(args.splitter_count)
        network = network.with_splitters(splitters, Kind(args.others or "dac"))
    elif args.others:
        raise InputError("--others needs --splitter-count")
    return _write(network.with_converters() if args.converters else network, args.output, args)


def _write(network: Network, path: str | None, args: Namespace) -> int:
    from lightgrove.model.formats.save import WRITERS, format_of, save_network

    if path in (None, "-"):
        format = args.format or ("json" if args.json else "yaml")
        if format == "xlsx" or (args.json and format not in ("json", "node-link")):
            raise InputError(f"{format} cannot go to standard output here; name a file with --output")
        content = WRITERS[format](network)
        sys.stdout.buffer.write(content.encode() if isinstance(content, str) else content)
    else:
        assert path is not None
        format = args.format or format_of(path)
        save_network(network, path, format)
        if args.json:
            print_json(
                {"file": path, "format": format, "nodes": len(network.nodes), "links": len(network.links)}
            )
        else:
            note(f"wrote {path} ({_summary(network)})")
    if format in ("csv", "xlsx") and (network.grid, network.modulations) != (Grid(), DEFAULT_MODULATIONS):
        note(f"note: {format} has no place for the grid and the modulation table; yaml keeps them")
    ends = {end for link in network.links for end in (link.a, link.b)}
    if format == "csv" and any(node != Node(node.name) or node.name not in ends for node in network.nodes):
        note("note: csv holds only links, not node kinds, positions or unlinked nodes; yaml keeps them")
    return 0
