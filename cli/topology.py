"""`lightgrove topology`: show, check, design, convert, generate and apply."""

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter

from lightgrove.model import Grid, InputError, Link, Network, Node, Refused, SignalQuality, Timing
from lightgrove.model.controller_site import timing_text
from lightgrove.model.formats.messages import counted, first_few
from lightgrove.model.grid import DEFAULT_MODULATIONS, slots_of, slots_text, thz_text
from lightgrove.model.signal_quality import MODE_FIELDS

from .common.client import add_client, controller_from, emulator_from
from .common.columns import print_columns
from .common.line_system import add_equipment, designed, gnpy_network, line_system_from
from .common.network_changes import add_change_flags, report_change
from .common.network_options import add_node_kinds, add_topology, network_from
from .common.options import add_json, subcommands
from .common.output import note, print_json, print_records, print_table, print_text, printable
from .common.topology_report import check_topology, network_summary

FORMATS = ("yaml", "json", "graphml", "node-link", "csv", "xlsx")


def configure(parser: ArgumentParser) -> None:
    add = subcommands(parser)
    show = add("show", "list the nodes and links as they were read", _show)
    add_topology(show)
    add_json(show)

    check = add("check", "find bridges, cut nodes, parts and pairs that cannot be protected", check_topology)
    check.epilog = "Exit status 1: some pair of nodes has no protected route, even without a limit on reach."
    add_topology(check)
    check.add_argument("--strict", action="store_true", help="exit with 1 on any finding")
    check.add_argument("--all", action="store_true", help="list every finding, and test pairs at any size")
    add_json(check)

    design = add("design", "let GNPy work out each link's GSNR, and write the topology with it", _design)
    add_topology(design)
    add_equipment(design)
    _add_output(design)

    apply = add("apply", "change the topology of a running controller, or of an emulator", _apply)
    add_topology(apply)
    add_change_flags(apply)
    add_client(apply)
    apply.add_argument("--emulator", metavar="HOST:PORT", help="change this emulator, and not the controller")

    convert = add("convert", "write a topology in another format", _convert)
    add_topology(convert)
    # With nargs="?", argparse would take FILE for absent as soon as a flag follows T.
    convert.add_argument("target", metavar="[FILE]", help="the same as --output").required = False
    _add_output(convert)

    generate = add("generate", "make a random Doar-Leslie network", _generate)
    generate.add_argument("--nodes", type=int, required=True, metavar="N")
    generate.add_argument("--links", type=int, required=True, metavar="M")
    generate.add_argument("--one-way", type=float, default=0, metavar="PERCENT", help="of links (default: 0)")
    generate.add_argument("--seed", type=int, default=0, help="default: 0")
    generate.add_argument("--splitter-count", type=int, metavar="N", help="the N nodes of highest degree")
    add_node_kinds(generate)
    _add_output(generate)


def _add_output(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    parser.add_argument("--format", "--to", choices=FORMATS, help="default: by the extension, or yaml")
    add_json(parser)


def _show(args: Namespace) -> int:
    from lightgrove.model.formats import network_to_json

    network = network_from(args)
    if args.json:
        read = {"columns": network.columns} if network.columns else {}
        print_json(network_to_json(network) | {"notes": network.notes} | read)
        return 0
    grid, quality = network.grid, network.quality
    guard = f", a guard band of {grid.guard_slots}" * (grid.guard_slots > 0)
    print(f"{network_summary(network)}, {grid.slots} slots ({thz_text(grid.band(0, grid.slots))}){guard}")
    print_text(f"Outages are predicted with {timing_text(network)}.")
    print()
    print_columns(network.columns)
    degree = Counter(end for link in network.links for end in (link.a, link.b))
    nodes = [
        {"node": node.name, "kind": node.kind, "converter": node.converter, "links": degree[node.name]}
        | ({"regenerator": node.regenerator} if network.regenerators else {})
        for node in network.nodes
    ]
    print_records(nodes)
    print()
    links = [
        {
            "link": link.id,
            "a": link.a,
            "b": link.b,
            "km": link.km,
            "cost": link.cost,
            "one-way": link.directed,
        }
        | {
            "risks": ", ".join(link.risks),
            "GSNR dB": link.gsnr_db,
            "unavailable": _unavailable_text(grid, link),
        }
        for link in network.links
    ]
    print_records(links, optional=("risks", "GSNR dB", "unavailable"))
    if network.modes:
        print()
        rows = ([getattr(mode, name) for name in MODE_FIELDS] for mode in network.modes)
        print_table(("mode", "Gb/s", "slots", "required OSNR dB", "transmitter OSNR dB"), rows)
        print(f"The margin is {quality.margin_db:g} dB.")
    return 0


def _unavailable_text(grid: Grid, link: Link) -> str:
    texts = []
    for band in link.unavailable:
        first, end = max(slots_of(grid, band).start, 0), min(slots_of(grid, band).stop, grid.slots)
        texts.append(slots_text(grid, first, end - first) if first < end else thz_text(band))
    return ", ".join(texts)


def _design(args: Namespace) -> int:
    source = gnpy_network(args)
    network = network_from(args, read_by_gnpy=source is not None)
    network = designed(network, line_system_from(args, network, source))
    if unknown := [link.id for link in network.links if link.gsnr_db is None]:
        note(
            printable(
                f"note: without a length, {counted(len(unknown), 'link')} got no GSNR: {first_few(unknown)}"
            )
        )
    return _write(network, args.output, args)


def _apply(args: Namespace) -> int:
    network = network_from(args, timed=False)
    if not args.emulator:
        with controller_from(args) as controller:
            return report_change(
                args, lambda: controller.apply_topology(network, dry_run=args.dry_run, force=args.force)
            )
    with emulator_from(args) as emulator:
        try:
            answer = emulator.apply_topology(network, dry_run=args.dry_run, force=args.force)
        except Refused as refusal:
            if args.json:
                print_json({"applied": False, "refusal": str(refusal)})
            note(f"lightgrove: {refusal}. Apply it to the controller first, or go ahead with --force")
            return 1
    if args.json:
        print_json({"applied": not args.dry_run, "changes": list(answer.changes), "lost": dict(answer.lost)})
    else:
        losses = [
            f"switch {node} loses {counted(count, 'cross-connect')}"
            for node, count in sorted(answer.lost.items())
        ]
        for text in [
            *(answer.changes or ["the topology is the same"]),
            *losses,
            *["nothing was changed"] * args.dry_run,
        ]:
            print_text(f"{text[0].upper()}{text[1:]}.")
    return int(bool(answer.lost) and not args.force)


def _convert(args: Namespace) -> int:
    if args.target and args.output:
        raise InputError("name one output file, not two")
    return _write(network_from(args), args.target or args.output, args)


def _generate(args: Namespace) -> int:
    from lightgrove.model.formats.network_options import NetworkOptions
    from lightgrove.model.generators import doar_leslie

    network = doar_leslie(args.nodes, args.links, args.one_way, args.seed)
    if args.others and args.splitter_count is None:
        raise InputError("--others needs --splitter-count")
    options = NetworkOptions(
        splitter_count=args.splitter_count, others=args.others, converters=args.converters
    )
    return _write(options.apply(network)[0], args.output, args)


def _write(network: Network, path: str | None, args: Namespace) -> int:
    from lightgrove.model.formats.save import WRITERS, format_of, save_network

    if path is None or path == "-":
        format = args.format or ("json" if args.json else "yaml")
        if format == "xlsx" or (args.json and format not in ("json", "node-link")):
            raise InputError(f"{format} cannot go to standard output here; name a file with --output")
        content = WRITERS[format](network)
        sys.stdout.buffer.write(content.encode() if isinstance(content, str) else content)
    else:
        format = args.format or format_of(path)
        save_network(network, path, format)
        if args.json:
            counts = {"nodes": len(network.nodes), "links": len(network.links)}
            print_json({"file": path, "format": format, **counts})
        else:
            note(f"wrote {path} ({network_summary(network)})")
    if format in ("csv", "xlsx") and (network.grid, network.modulations) != (Grid(), DEFAULT_MODULATIONS):
        note(f"note: {format} has no place for the grid and the modulation table; yaml keeps them")
    if format in ("csv", "xlsx") and (network.modes or network.quality != SignalQuality()):
        note(
            f"note: {format} has no place for the transceiver modes and the noise of the nodes; yaml keeps them"
        )
    if format in ("csv", "xlsx") and network.timing != Timing():
        note(f"note: {format} has no place for the timing; yaml keeps it")
    ends = {end for link in network.links for end in (link.a, link.b)}
    if format == "csv" and any(node != Node(node.name) or node.name not in ends for node in network.nodes):
        note("note: csv holds only links, not node kinds, positions or unlinked nodes; yaml keeps them")
    return 0
