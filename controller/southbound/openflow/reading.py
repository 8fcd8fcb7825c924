"""Our flows and groups, from the bytes of a switch's replies."""

import asyncio
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from os_ken.ofproto import ofproto_v1_4 as ofp
from os_ken.ofproto import ofproto_v1_4_parser as parser

from .messages import PRIORITY, TABLE, rule_from
from .rules import GROUPS, Match, Rule, match_from

_PARSES_A_TURN = 4


class Flow(NamedTuple):
    """`found` is its rule and group, unless it has a shape that we never write."""

    stats: Any
    match: Match
    found: tuple[Rule, int | None] | None

    @property
    def rule(self) -> Rule | None:
        return self.found[0] if self.found else None

    @property
    def in_place(self) -> bool:
        """Whether a flow that we write with the same match would replace it."""
        return (self.stats.table_id, self.stats.priority) == (TABLE, PRIORITY)


class Reader:
    """Parsing a full table takes as long as a switchover may. So it is done in turns, and only for changes."""

    def __init__(self) -> None:
        self._flows: dict[bytes, tuple[Flow, bytes | None]] = {}  # each with the bytes of its group

    async def read(
        self, flow_replies: Iterable[bytes], group_replies: Iterable[bytes]
    ) -> tuple[list[Flow], set[int]]:
        """The flows, and the ids of the groups in our range. Other groups are never parsed."""
        groups = {int.from_bytes(entry[4:8]): entry for entry in _entries(group_replies)}
        groups = {number: entry for number, entry in groups.items() if number in GROUPS}
        known, self._flows, parses = self._flows, {}, 0
        for entry in _entries(flow_replies):
            # Without its age and its counters.
            entry = entry[:4] + bytes(8) + entry[12:32] + bytes(16) + entry[48:]
            flow, group = known.get(entry, (None, None))
            if flow is None or flow.found is None or group != groups.get(flow.found[1] or 0):
                stats = parser.OFPFlowStats.parser(entry, 0)
                flow = Flow(stats, match_from(stats.match.items()), rule_from(stats, groups))
                if (parses := parses + 1) % _PARSES_A_TURN == 0:
                    await asyncio.sleep(0)
            self._flows[entry] = flow, groups.get(flow.found[1] or 0) if flow.found else None
        return [flow for flow, _ in self._flows.values()], set(groups)


def _entries(replies: Iterable[bytes]) -> Iterator[bytes]:
    for reply in replies:
        start = ofp.OFP_MULTIPART_REPLY_SIZE
        while start < len(reply):
            length = int.from_bytes(reply[start : start + 2])
            if not 8 <= length <= len(reply) - start:
                raise ValueError("an entry of a multipart reply has a wrong length")
            yield reply[start : start + length]
            start += length
