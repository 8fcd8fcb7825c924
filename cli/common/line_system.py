"""The flags that give GNPy its equipment, and what it says of plans."""

from argparse import Namespace, _ActionsContainer
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from lightgrove.model import Network, Plan, Violation

from .output import note, progress

if TYPE_CHECKING:
    from lightgrove.model.line_system import LineSystem

AGREEMENT_DB = 0.2
_SIMILAR_BAUD = (28e9, 36e9)


def add_equipment(parser: _ActionsContainer) -> None:
    parser.add_argument(
        "--equipment", metavar="FILE", help="GNPy's equipment library (default: its own example)"
    )


def gnpy_network(args: Namespace) -> str | None:
    """The topology's file, if it is one."""
    from lightgrove.model.line_system.documents import is_gnpy_network

    return str(args.topology) if is_gnpy_network(args.topology) else None


def line_system_from(args: Namespace, network: Network, source: str | None) -> "LineSystem":
    """Of the GNPy network `source`, or else of the lengths."""
    from lightgrove.model.line_system import LineSystem

    with progress("loading GNPy"):
        lines = LineSystem(network, source, args.equipment)
    if not _SIMILAR_BAUD[0] <= lines.baud <= _SIMILAR_BAUD[1]:
        note(
            f"note: the equipment's channels have {lines.baud / 1e9:g} GBd, and links' noise is summed as for 32"
        )
    return lines


def designed(network: Network, lines: "LineSystem") -> Network:
    from lightgrove.model.line_system import design

    with progress("designing", len(network.fibres)) as advance:
        return design(network, lines, advance)


class Verdict(NamedTuple):
    """`gsnr_db` has, by session and receiver, the worst of GNPy's figures."""

    violations: list[Violation]
    lightpaths: int
    max_difference_db: float
    least_margin_db: float | None
    gsnr_db: dict[str, dict[str, float]]


def verdict_of(network: Network, lines: "LineSystem", plans: Sequence[Plan]) -> Verdict:
    from lightgrove.model.line_system import judge

    violations, judged, worst = [], [], dict[str, dict[str, float]]()
    with progress("propagating", len(plans)) as advance:
        for plan in plans:
            own = worst[plan.request.id] = {}
            for one in judge(network, lines, plan):
                judged.append(one)
                if not one.regenerator:
                    own[one.node] = min(round(one.gnpy_db, 2), own.get(one.node, one.gnpy_db + 1))
                if one.gnpy_db < one.required_db:
                    who = f"the regenerator at {one.node}" if one.regenerator else f"receiver {one.node}"
                    short = f"{max(one.required_db - one.gnpy_db, 0.01):.2f} dB short of {one.required_db:g}"
                    detail = f"GNPy gives {who} a GSNR of {one.gnpy_db:.2f} dB, which is {short}"
                    violations.append(Violation((plan.request.id,), one.cut, detail))
            advance()
    difference = max((abs(one.gnpy_db - one.own_db) for one in judged), default=0)
    if difference > AGREEMENT_DB:
        too_high = max(one.own_db - one.gnpy_db for one in judged)
        found = f"{too_high:.2f} dB above GNPy's;"
        if too_high <= AGREEMENT_DB:
            found = f"{difference:.2f} dB below GNPy's. A link stores its worse direction; if that is not the cause,"
        note(
            f"note: the stored GSNR is up to {found} give the --equipment and --gnpy-network that the topology "
            "was designed with, or design it again"
        )
    margin = min((round(one.gnpy_db - one.required_db, 2) for one in judged), default=None)
    return Verdict(violations, len(judged), round(difference, 3), margin, worst)
