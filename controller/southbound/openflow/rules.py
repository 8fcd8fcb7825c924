"""Cross-connects as OpenFlow rules, and back. docs/openflow.md describes this stored format."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from ipaddress import IPv6Address
from typing import Any, NamedTuple

from lightgrove.model import Network, Refused
from lightgrove.model.device import ADD, DROP, LINE, CrossConnect, regenerates

from .numbering import MAX_VLAN, Numbering, signal_address

# A cookie is our mark (24 bits), the format's version (8), the modulation (16) and the width (16).
COOKIE, COOKIE_MASK = 0x4C4752 << 40, 0xFFFFFF << 40
_VERSION_1 = COOKIE | 1 << 32
# Groups have no cookie, so a range of ids is ours.
GROUPS = range(0x4C470000, 0x4C480000)

_IN_PORT, _CONTROLLER = 0xFFFFFFF8, 0xFFFFFFFD
_TAGGED, _DOT1Q, _IPV6 = 0x1000, 0x8100, 0x86DD
_LABEL_BYTES = 32
_REGENERATED = ("vlan_pcp", 1)  # the first action of a regenerated branch; no flow matches on it

Match = frozenset[tuple[str, Any]]
Actions = tuple[tuple[str, Any], ...]  # "push", "pop", "output", or a field to set; each with its value


class Rule(NamedTuple):
    """A flow. Each of `outputs` makes one copy of the packet; more than one need an ALL group."""

    match: Match
    cookie: int
    outputs: frozenset[Actions] = frozenset()

    @property
    def width(self) -> int:
        return self.cookie & 0xFFFF


class End(NamedTuple):
    """Where a flow's packets enter or leave: with a VLAN id on a line, or with an address on a client port."""

    port: int
    vlan: int = 0
    address: str = ""


def is_our_version(cookie: int) -> bool:
    return cookie >> 32 == _VERSION_1 >> 32


def input_of(match: Match) -> End | None:
    """None unless it is the match of a cross-connect, under any numbering."""
    match dict(match):
        case {"in_port": int(port), "vlan_vid": 0, "eth_dst": str(address), **rest} if not rest:
            return End(port, address=address)
        case {"in_port": int(port), "vlan_vid": int(tag), **rest} if not rest and tag > _TAGGED:
            return End(port, tag - _TAGGED)
    return None


def branches_of(rule: Rule, source: End) -> dict[Actions, End]:
    """Those outputs of a rule that are a cross-connect's, under any numbering."""
    ends = {}
    for actions in rule.outputs:
        match actions[1:] if actions[:1] == (_REGENERATED,) else actions:
            case (("pop", _), ("eth_dst", address), ("output", port)):
                end = End(port, address=address)
            case (("push", _), ("vlan_vid", tag), ("output", port)) | (("vlan_vid", tag), ("output", port)):
                end = End(port, tag & ~_TAGGED)
            case (("output", port),):
                end = End(port, source.vlan)
            case _:
                continue
        ends[actions] = end._replace(port=source.port) if port == _IN_PORT else end
    return ends


def match_text(match: Match) -> str:
    if source := input_of(match):
        return f"port {source.port}, " + (f"VLAN {source.vlan}" if source.vlan else source.address)
    return ", ".join(f"{name}={value}" for name, value in sorted(match_fields(match).items()))


def label_rules(port: str) -> list[Rule]:
    """Flows that spell the name of an add or drop port, which nothing else on the switch has room for.

    No packet from a port can match them, and they have no actions.
    """
    text, rules = port.encode(), list[Rule]()
    for start in range(0, len(text), _LABEL_BYTES):
        part = text[start : start + _LABEL_BYTES].ljust(_LABEL_BYTES, b"\xff")  # a byte that UTF-8 lacks
        match = {
            "in_port": _CONTROLLER,
            "eth_dst": address_of(port),
            "eth_src": (bytes([2, port.startswith(DROP)]) + len(rules).to_bytes(4)).hex(":"),
            "eth_type": _IPV6,
            "ipv6_src": part[:16],
            "ipv6_dst": part[16:],
        }
        rules.append(Rule(frozenset(match.items()), _VERSION_1))
    return rules


def labelled_ports(rules: Collection[Rule]) -> list[str]:
    """The ports whose labels are whole."""
    parts = defaultdict(list)
    for rule in rules:
        match = dict(rule.match)
        place, first, second = match.get("eth_src"), match.get("ipv6_src"), match.get("ipv6_dst")
        if isinstance(place, str) and isinstance(first, bytes) and isinstance(second, bytes):
            parts[match.get("eth_dst"), place[:5]].append((place, first + second))
    texts = (b"".join(part for _, part in sorted(found)).rstrip(b"\xff") for found in parts.values())
    ports = (text.decode(errors="replace") for text in texts)
    return [
        port
        for port in ports
        if port.startswith((ADD, DROP)) and all(rule in rules for rule in label_rules(port))
    ]


def address_of(port: str) -> str:
    return signal_address(port.partition("/")[2])


def match_from(fields: Iterable[tuple[str, Any]]) -> Match:
    """IPv6 addresses become bytes, since one address has several spellings."""
    return frozenset(
        (
            name,
            IPv6Address(value).packed if name in ("ipv6_src", "ipv6_dst") and type(value) is str else value,
        )
        for name, value in fields
    )


def match_fields(match: Match) -> dict[str, Any]:
    return {name: str(IPv6Address(value)) if type(value) is bytes else value for name, value in match}


class Codec:
    """The rules of one node. A channel's VLAN id is its first slot plus one, on the grid as first stored.

    Slots that were later added below that grid take the ids from the highest downwards.
    """

    def __init__(self, network: Network, numbering: Numbering, node: str) -> None:
        self._node, self._grid = node, network.grid
        self._regenerator = network.node(node).regenerator
        self._client = numbering.client_ports[node]
        self._numbers = {LINE + link: number for link, number in numbering.ports[node].items()}
        self._lines = {number: port for port, number in self._numbers.items()}
        self._formats = ["", *numbering.formats]
        self._offset = numbering.vlan_offset

    def _vlan(self, n: int, m: int) -> int:
        slot = self._grid.slot(n, m)
        if slot is None:
            raise Refused(f"channel (n={n}, m={m}) is off the grid")
        return _TAGGED | (slot + self._offset) % MAX_VLAN + 1

    def slot(self, vlan_id: int) -> int:
        """It may be beyond the grid."""
        return (vlan_id - 1 - self._offset) % MAX_VLAN

    def _n(self, vlan: int, m: int) -> int:
        return self._grid.channel(self.slot(vlan - _TAGGED), m).n

    def match(self, connect: CrossConnect) -> Match:
        """All cross-connects of one input channel, or of one add port, share a flow."""
        if connect.in_port.startswith(ADD):
            fields = {"in_port": self._client, "vlan_vid": 0, "eth_dst": address_of(connect.in_port)}
        else:
            fields = {
                "in_port": self._numbers[connect.in_port],
                "vlan_vid": self._vlan(connect.in_n, connect.m),
            }
        return frozenset(fields.items())

    def rule(self, connects: Collection[CrossConnect]) -> Rule:
        """Raises Refused for what could not be read back exactly."""
        first = next(iter(connects))
        # Of a line input's branches, only the regenerated ones have a modulation.
        formats = {one.modulation for one in connects if one.modulation or one.in_port.startswith(ADD)} or {
            ""
        }
        if len({(one.in_port, one.m) for one in connects}) > 1 or len(formats) > 1:
            raise Refused(
                f"{first.in_port} of {self._node} can carry one signal, of one width and modulation"
            )
        if any(
            regenerates(one) and not (self._regenerator and one.out_port in self._numbers) for one in connects
        ):
            raise Refused(f"{first.in_port} of {self._node} has no transmitter to tune, and no regenerator")
        cookie = _VERSION_1 | self._formats.index(formats.pop()) << 16 | first.m
        return Rule(self.match(first), cookie, frozenset(map(self._actions, connects)))

    def _actions(self, connect: CrossConnect) -> Actions:
        in_port, in_n, out_port, out_n, m, _ = connect
        if in_n != out_n and not (in_port.startswith(LINE) and out_port.startswith(LINE)):
            raise Refused(f"{self._node} converts only from line to line, not from {in_port} to {out_port}")
        if out_port.startswith(DROP):
            return ("pop", 0), ("eth_dst", address_of(out_port)), ("output", self._client)
        # A switch sends a packet back where it came from only if told so by this reserved number.
        output = "output", _IN_PORT if out_port == in_port else self._numbers[out_port]
        if in_port.startswith(ADD):
            return ("push", _DOT1Q), ("vlan_vid", self._vlan(out_n, m)), output
        actions: Actions = (output,) if in_n == out_n else (("vlan_vid", self._vlan(out_n, m)), output)
        return (_REGENERATED, *actions) if regenerates(connect) else actions

    def connects(self, rule: Rule, ports: Mapping[tuple[str, str], str]) -> list[CrossConnect]:
        """Nothing, unless the rule is exactly as we would write it. `ports` are by (ADD or DROP, address)."""
        match, m, connects = dict(rule.match), rule.width, []
        try:
            adds = match["in_port"] == self._client
            in_port = ports[ADD, match["eth_dst"]] if adds else self._lines[match["in_port"]]
            modulation = self._formats[rule.cookie >> 16 & 0xFFFF]
            for actions in map(dict, rule.outputs):
                if actions["output"] == self._client:
                    out_port = ports[DROP, actions["eth_dst"]]
                else:
                    out_port = in_port if actions["output"] == _IN_PORT else self._lines[actions["output"]]
                out_n = self._n(actions.get("vlan_vid", match["vlan_vid"]), m)
                in_n = out_n if adds else self._n(match["vlan_vid"], m)
                tuned = adds or _REGENERATED[0] in actions
                connects.append(CrossConnect(in_port, in_n, out_port, out_n, m, modulation if tuned else ""))
            return connects if connects and self.rule(connects) == rule else []
        except (LookupError, TypeError, Refused):
            return []
