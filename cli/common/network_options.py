"""The flags that name a topology and change its nodes, its spectrum, its transceivers or its timing."""

from argparse import ArgumentParser, Namespace, _ActionsContainer

from lightgrove.model import Network, Timing
from lightgrove.model.timing import TIMING_OPTIONS

from .columns import chosen_columns
from .notes import note_no_effect, print_notes
from .output import note

_TIMES = {
    "detect_ms": "to declare a loss of signal",
    "switching_ms": "to make a cross-connect",
    "select_ms": "for a 1+1 receiver to change feeds",
    "retune_ms": "to move a laser or a receiver to other slots",
    "control_ms": "the allowance for the controller's software under --max-outage-ms",
}


def add_topology(parser: ArgumentParser) -> None:
    parser.add_argument(
        "topology", metavar="T", help="a topology file, or usnet, usnet-short, cost239, nsfnet or n6s9"
    )
    group = parser.add_argument_group("network")
    splitters = group.add_mutually_exclusive_group()
    splitters.add_argument("--splitters", metavar="A,B", help="the nodes that can split light (mc)")
    splitters.add_argument("--splitter-count", type=int, metavar="N", help="the N nodes of highest degree")
    add_node_kinds(group)
    group.add_argument("--regenerators", metavar="A,B", help="the nodes that can regenerate a branch")
    group.add_argument("--node-table", metavar="FILE", help="node kinds and positions for a list of links")
    group.add_argument(
        "--columns",
        action="append",
        metavar="FIELD=HEADER,...",
        help='the columns to read for links, nodes or demands, as in "km=Total length,risks=Duct"',
    )
    group = parser.add_argument_group("spectrum and signal quality")
    group.add_argument("--slots", type=int, metavar="N", help="slots of 12.5 GHz on each fibre")
    group.add_argument(
        "--guard-slots", type=int, metavar="N", help="free slots between two channels (default: 0)"
    )
    text = 'spectrum that one link, or every link, cannot carry, as in "1-2=0-15" or "193.1-193.3 THz"'
    group.add_argument("--unavailable", action="append", metavar="[LINK=]RANGES", help=text)
    text = "modes that are limited by GSNR, in place of the reach table: a table, or GNPy's equipment"
    group.add_argument("--transceivers", metavar="openroadm|FILE", help=text)
    group.add_argument(
        "--margin-db", type=float, metavar="DB", help="above each mode's required OSNR (default: 0)"
    )
    group = parser.add_argument_group("timing")
    text = f"microseconds of light and control messages; 0 leaves only the software (default: {Timing.us_per_km})"
    group.add_argument("--us-per-km", type=float, metavar="X", help=text)
    text = "where the controller is (default: the node whose greatest distance is least)"
    group.add_argument("--controller-at", metavar="NODE", help=text)
    for name, meaning in _TIMES.items():
        text = f"{meaning} (default: {getattr(Timing, name)})"
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="MS", help=text)


def add_node_kinds(group: _ActionsContainer) -> None:
    group.add_argument("--others", choices=("dac", "doc"), help="the kind of the other nodes (default: dac)")
    group.add_argument("--converters", action="store_true", help="mc nodes can move a signal to other slots")


def network_from(args: Namespace, timed: bool = True, read_by_gnpy: bool = False) -> Network:
    """If the command is not `timed`, the timing flags get a note. GNPy reads the keys of its files that we do not."""
    from lightgrove.model.formats import load_network
    from lightgrove.model.formats.network_options import NetworkOptions

    network = load_network(args.topology, args.node_table, chosen_columns(args, of_demands=False))
    for remark in network.notes:
        if not (read_by_gnpy and remark.startswith("not read:")):
            note(f"note: {remark}")
    network, remarks = NetworkOptions.among(vars(args)).apply(network)
    print_notes(f"note: {remark}" for remark in remarks)
    if not timed:
        note_no_effect(args, TIMING_OPTIONS, "this command times nothing")
    if getattr(args, "max_outage_ms", 0) is None:
        note_no_effect(args, ["control_ms"], "it counts only against --max-outage-ms")
    return network
