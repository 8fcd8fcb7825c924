"""Flow constraints that the programs for one channel share."""

from collections.abc import Mapping

from lightgrove.model import Fibre, Network

from .solver import Program, Term, total

ByFibre = Mapping[Fibre, Term]

# On programs this small HiGHS spends most of its time in these heuristics, and finds the optimum without them.
HIGHS_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_effort": 0.0,
}


def net_inflow(network: Network, amounts: ByFibre, node: str) -> Term:
    """What enters a node less what leaves it."""
    entering = total(amounts[fibre] for fibre in network.entering[node] if fibre in amounts)
    return entering - total(amounts[fibre] for fibre in network.leaving[node] if fibre in amounts)


def conserve_flow(
    program: Program, network: Network, flow: ByFibre, source: str, target: str, units: Term = 1
) -> None:
    """`units` leave the source, arrive at the target, and are lost nowhere."""
    demand = {source: -units, target: units}
    for node in network.node_number:
        program.require(net_inflow(network, flow, node) == demand.get(node, 0))


def add_flow(
    program: Program, network: Network, capacity: ByFibre, source: str, target: str, units: Term = 1
) -> ByFibre:
    """A new flow from source to target within `capacity`."""
    flow = {fibre: program.real(0, 1) for fibre in capacity if fibre.tail != target}
    for fibre, amount in flow.items():
        program.require(amount <= capacity[fibre])
    conserve_flow(program, network, flow, source, target, units)
    return flow
