"""The flags that name a topology and change its nodes or its grid."""

from argparse import ArgumentParser, Namespace, _ActionsContainer

from lightgrove.model import Kind, Network

from .columns import chosen_columns
from .output import note


def add_topology(parser: ArgumentParser) -> None:
    parser.add_argument(
        "topology", metavar="T", help="a topology file, or usnet, usnet-short, cost239, nsfnet or n6s9"
    )
    group = parser.add_argument_group("network")
    splitters = group.add_mutually_exclusive_group()
    splitters.add_argument("--splitters", metavar="A,B", help="the nodes that can split light (mc)")
    splitters.add_argument("--splitter-count", type=int, metavar="N", help="the N nodes of highest degree")
    add_node_kinds(group)
    group.add_argument("--node-table", metavar="FILE", help="node kinds and positions for a list of links")
    group.add_argument(
        "--columns",
        action="append",
        metavar="FIELD=HEADER,...",
        help='the columns to read for links, nodes or demands, as in "km=Total length,risks=Duct"',
    )
    group.add_argument("--slots", type=int, metavar="N", help="slots of 12.5 GHz on each fibre")


def add_node_kinds(group: _ActionsContainer) -> None:
    group.add_argument("--others", choices=("dac", "doc"), help="the kind of the other nodes (default: dac)")
    group.add_argument("--converters", action="store_true", help="mc nodes can move a signal to other slots")


def network_from(args: Namespace) -> Network:
    from lightgrove.model.formats import load_network, split_names

    network = load_network(args.topology, args.node_table, chosen_columns(args, of_demands=False))
    for remark in network.notes:
        note(f"note: {remark}")
    if args.splitters is not None:
        splitters = split_names(args.splitters, network.node_number)
    elif args.splitter_count is not None:
        splitters = network.highest_degree(args.splitter_count)
    else:
        splitters = None
    if splitters is None and args.others:
        splitters = [node.name for node in network.nodes if node.kind is Kind.MC]
        if len(splitters) == len(network.nodes):
            note("note: --others has no effect while every node is mc; add --splitters or --splitter-count")
    if splitters is not None:
        network = network.with_splitters(splitters, Kind(args.others or "dac"))
    if args.converters:
        network = network.with_converters()
    return network if args.slots is None else network.with_slots(args.slots)
