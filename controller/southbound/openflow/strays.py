"""Flows and groups that bear our marks, yet cannot be read as cross-connects."""

import logging
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from lightgrove.model import Network, Refused
from lightgrove.model.device import ADD, DROP, LINE, CrossConnect

from .numbering import Numbering
from .reading import Flow
from .rules import (
    Actions,
    Codec,
    Match,
    Rule,
    address_of,
    branches_of,
    input_of,
    is_our_version,
    label_rules,
    labelled_ports,
    match_text,
)
from .table import Edit, Table

_log = logging.getLogger(__name__)
_REMEDY = "--remove-strays deletes such flows"
_MOST_NAMED = 5


class _Stray(NamedTuple):
    """`outputs` are those of its action lists that may be delivering another controller's traffic.

    It is `whole` if a controller could have written it just so. Then `connects` mark its slots.
    """

    flow: Flow
    outputs: frozenset[Actions] = frozenset()
    whole: bool = False
    connects: frozenset[CrossConnect] = frozenset()


class Strays:
    """Those of one switch, across its connections. With `remove`, all are deleted.

    A flow that was made under another numbering, grid or topology may be carrying traffic, so it stays.
    """

    def __init__(self, network: Network, numbering: Numbering, node: str, remove: bool) -> None:
        self._node, self._remove, self._grid = node, remove, network.grid
        self._codec = Codec(network, numbering, node)
        ports = numbering.ports[node]
        self._incoming = {ports[fibre.link]: LINE + fibre.link for fibre in network.entering[node]}
        self._outgoing = {ports[fibre.link]: LINE + fibre.link for fibre in network.leaving[node]}
        self._former_ports = numbering.former_ports[node]
        self._kept: list[_Stray] = []
        # No other controller writes while we are the master, so a change to one of these flows is damage.
        self._written: set[Match] = set()
        self._were_readable: set[Match] = set()

    def cross_connects(self) -> list[CrossConnect]:
        return [connect for stray in self._kept for connect in stray.connects]

    def known_first(self, flows: Iterable[Flow]) -> list[Flow]:
        """Of two flows that conflict, the later is the stray."""
        return sorted(
            flows, key=lambda flow: (flow.match not in self._written, flow.match not in self._were_readable)
        )

    def review(
        self, flows: Sequence[Flow], groups: set[int], table: Table, ports: Collection[int]
    ) -> tuple[list[Flow], set[int]]:
        """Take a reading of the switch, which has `ports`. Returns the flows and groups to delete."""
        unread = [flow for flow in flows if flow.rule not in table.rules]
        names = labelled_ports({flow.rule for flow in flows if flow.rule}) if unread else []
        before = {stray.flow.match for stray in self._kept}
        self._kept = [self._inspect(flow, names, ports) for flow in unread if self._must_stay(flow)]
        # The labels of a flow that stays are needed by the controller that made it.
        addresses = {dict(stray.flow.match).get("eth_dst") for stray in self._kept}
        labels = {rule for name in names if address_of(name) in addresses for rule in label_rules(name)}
        kept = {id(stray.flow) for stray in self._kept}
        to_delete = [flow for flow in unread if id(flow) not in kept and flow.rule not in labels]

        readable = {rule.match for rule in table.rules}
        present = {stray.flow.match for stray in self._kept}
        self._written &= readable
        self._were_readable = readable | (self._were_readable & present)
        if new := sorted(map(match_text, present - before)):
            _log.warning(
                "switch %s keeps flows that may carry another controller's traffic (%s); %s",
                self._node,
                "; ".join(new[:_MOST_NAMED] + [f"{len(new)} in all"] * (len(new) > _MOST_NAMED)),
                _REMEDY,
            )
        # A group takes its flows with it when it is deleted.
        return to_delete, set() if self._kept else groups - table.groups

    def _must_stay(self, flow: Flow) -> bool:
        if self._remove:
            return False
        if not is_our_version(flow.stats.cookie):
            return True
        return flow.in_place and input_of(flow.match) is not None and flow.match not in self._written

    def _inspect(self, flow: Flow, names: Iterable[str], ports: Collection[int]) -> _Stray:
        source = input_of(flow.match)
        if (
            flow.rule is None
            or source is None
            or source.port not in ports
            or flow.match in self._were_readable
        ):
            return _Stray(flow)
        branches = branches_of(flow.rule, source)
        if any(end.port in self._former_ports for end in branches.values()):
            return _Stray(flow)  # we made it ourselves, before a link was removed or given another port
        branches = {actions: end for actions, end in branches.items() if end.port in ports}
        labelled = {address_of(name) for name in names}
        whole = len(branches) == len(flow.rule.outputs) and all(
            end.address in labelled for end in (source, *branches.values()) if end.address
        )
        if not whole:
            # It is damaged. If its slots counted as taken, its own session could not be repaired.
            # The flow of an add port belongs to whichever session has that name.
            return _Stray(flow, frozenset(() if source.address else branches))
        name, connects = f"stray flow ({match_text(flow.match)})", set()
        for end, lines in ((source, self._incoming), *((end, self._outgoing) for end in branches.values())):
            if end.vlan and end.port in lines and (slot := self._codec.slot(end.vlan)) < self._grid.slots:
                width = min(max(flow.rule.width, 1), self._grid.slots - slot)
                n, line = self._grid.channel(slot, width).n, lines[end.port]
                first, second = (line, DROP + name) if end is source else (ADD + name, line)
                connects.add(CrossConnect(first, n, second, n, width))
        return _Stray(flow, frozenset(branches), True, frozenset(connects))

    def change(
        self, table: Table, remove: Collection[CrossConnect], add: Collection[CrossConnect]
    ) -> tuple[list[Flow], list[Edit]]:
        """A batch as stray flows to delete and edits of `table`. Raises Refused if it would harm a stray."""
        if not self._kept:
            return [], table.change(remove, add)
        going = [stray for stray in self._kept if not stray.connects.isdisjoint(remove)]
        theirs = {connect for stray in going for connect in stray.connects}
        edits = table.change([connect for connect in remove if connect not in theirs], add)
        rules = {edit.rule.match: edit.rule for edit in edits if not edit.delete}
        for stray in self._kept:
            if stray not in going and _harms(stray, rules.get(stray.flow.match), add):
                raise Refused(
                    f"the flow at {match_text(stray.flow.match)} is in the way, "
                    f"and may carry another controller's traffic; {_REMEDY}"
                )
        return [stray.flow for stray in going], edits

    def committed(self, deleted: Collection[Flow], edits: Iterable[Edit]) -> None:
        for edit in edits:
            for matches in (self._written, self._were_readable):
                (matches.discard if edit.delete else matches.add)(edit.rule.match)
        self._kept = [
            stray
            for stray in self._kept
            if stray.flow not in deleted and not (stray.flow.in_place and stray.flow.match in self._written)
        ]


def _harms(stray: _Stray, replacement: Rule | None, add: Iterable[CrossConnect]) -> bool:
    """A damaged flow that shares an output with its replacement is the remains of the same cross-connect."""
    if replacement is not None and stray.flow.in_place:
        if stray.whole or not is_our_version(stray.flow.stats.cookie):
            return replacement != stray.flow.rule
        return bool(stray.outputs) and stray.outputs.isdisjoint(replacement.outputs)
    return any(
        (new.in_port == old.in_port and abs(new.in_n - old.in_n) < new.m + old.m)
        or (new.out_port == old.out_port and abs(new.out_n - old.out_n) < new.m + old.m)
        for old in stray.connects
        for new in add
    )
