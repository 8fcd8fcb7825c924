"""What is stored, and the interface that SQLite and etcd both have."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field
from typing import Any, Protocol

from lightgrove.model import Network, Plan
from lightgrove.model.device import CrossConnect
from lightgrove.model.formats import network_from_json

from ..core.cross_connects import Tables
from ..core.fitting import StoredSession
from ..core.journal import Record
from ..core.session import Controls

# Among the settings: the topology in force, and a digest of the latest that a controller was started with.
TOPOLOGY, TOPOLOGY_FILE = "topology", "topology_file"
IN_TRANSITION = (
    "in_transition"  # during a change: the new network, with the parts that light has yet to leave
)


@dataclass
class Records:
    """A controller's whole state, or a change to it. In a change, None removes a record."""

    sessions: dict[str, StoredSession | None] = field(default_factory=dict)
    drained: dict[str, bool | None] = field(default_factory=dict)
    journal: dict[int, Record | None] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)

    def update(self, change: "Records") -> None:
        for name, records in vars(self).items():
            for key, value in getattr(change, name).items():
                if value is None:
                    records.pop(key, None)
                else:
                    records[key] = value

    def copy(self) -> "Records":
        return Records(*map(dict, vars(self).values()))

    @property
    def stored_sessions(self) -> dict[str, StoredSession]:
        return {name: one for name, one in self.sessions.items() if one is not None}

    @property
    def topology(self) -> Network | None:
        """None in a state that an earlier release wrote."""
        return network_from_json(self.settings[TOPOLOGY]) if TOPOLOGY in self.settings else None

    def to_json(self) -> dict[str, Any]:
        return {
            "sessions": {
                name: one and [*one[:2], *astuple(one.controls)] for name, one in self.sessions.items()
            },
            "drained": self.drained,
            "journal": {
                number: one and [one.session, tables_to_json(one.tables)]
                for number, one in self.journal.items()
            },
            "settings": self.settings,
        }

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Records":
        sessions, journal = document["sessions"].items(), document["journal"].items()
        return cls(
            {name: one and StoredSession(one[0], one[1], Controls(*one[2:])) for name, one in sessions},
            dict(document["drained"]),
            {int(number): one and Record(one[0], tables_from_json(one[1])) for number, one in journal},
            dict(document["settings"]),
        )


def saving(network: Network, sessions: Iterable[tuple[Plan, Controls]]) -> Records:
    return Records(
        {plan.request.id: StoredSession.of(network, plan, controls) for plan, controls in sessions}
    )


def tables_to_json(tables: Tables) -> dict[str, list[CrossConnect]]:
    return {node: list(table) for node, table in tables.items()}


def tables_from_json(document: Mapping[str, Any]) -> Tables:
    return {node: {CrossConnect(*one) for one in table} for node, table in document.items()}


def compact_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


class Store(Protocol):
    """`records` is all that has been committed. `election_id` is above that of each controller before."""

    records: Records
    election_id: int
    location: str  # for messages

    async def commit(self, change: Records) -> None:
        """Make a change durable, whole or not at all. Raises Unavailable. Calls must not overlap."""
