"""Rules as os-ken's OpenFlow 1.4 messages, and back."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from os_ken.ofproto import ofproto_v1_4 as ofp
from os_ken.ofproto import ofproto_v1_4_parser as parser

from .rules import COOKIE, COOKIE_MASK, Actions, Rule, match_fields, match_from
from .table import Edit

TABLE, PRIORITY = 0, 40_000


def edit_messages(datapath: Any, edits: Iterable[Edit]) -> Iterator[Any]:
    """A group is made before the flow that uses it, and deleted after."""
    for rule, delete, group, old_group in edits:
        match = parser.OFPMatch(**match_fields(rule.match))
        if delete:
            yield delete_flow(datapath, TABLE, PRIORITY, match)
        else:
            outputs = [list(map(_action, actions)) for actions in sorted(rule.outputs)]
            if group is not None:
                command = ofp.OFPGC_MODIFY if group == old_group else ofp.OFPGC_ADD
                buckets = [parser.OFPBucket(actions=actions) for actions in outputs]
                yield parser.OFPGroupMod(datapath, command, ofp.OFPGT_ALL, group, buckets)
                outputs = [[parser.OFPActionGroup(group)]]
            steps = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions) for actions in outputs]
            yield parser.OFPFlowMod(
                datapath, rule.cookie, table_id=TABLE, priority=PRIORITY, match=match, instructions=steps
            )
        if old_group is not None and old_group != group:
            yield delete_group(datapath, old_group)


def delete_flow(datapath: Any, table: int, priority: int, match: Any) -> Any:
    return parser.OFPFlowMod(
        datapath,
        COOKIE,
        COOKIE_MASK,
        table,
        ofp.OFPFC_DELETE_STRICT,
        priority=priority,
        out_port=ofp.OFPP_ANY,
        out_group=ofp.OFPG_ANY,
        match=match,
    )


def delete_group(datapath: Any, group: int) -> Any:
    return parser.OFPGroupMod(datapath, ofp.OFPGC_DELETE, ofp.OFPGT_ALL, group)


def _action(action: tuple[str, Any]) -> Any:
    match action:
        case "output", port:
            return parser.OFPActionOutput(port, 0)
        case "push", ethertype:
            return parser.OFPActionPushVlan(ethertype)
        case "pop", _:
            return parser.OFPActionPopVlan()
    return parser.OFPActionSetField(**dict([action]))


def _actions_from(actions: Iterable[Any]) -> Actions:
    def read(action: Any) -> tuple[str, Any]:
        match action.type:
            case ofp.OFPAT_OUTPUT:
                return "output", action.port
            case ofp.OFPAT_PUSH_VLAN:
                return "push", action.ethertype
            case ofp.OFPAT_POP_VLAN:
                return "pop", 0
            case ofp.OFPAT_SET_FIELD:
                return action.key, action.value
        return "other", action.type

    return tuple(map(read, actions))


def rule_from(flow: Any, groups: Mapping[int, bytes]) -> tuple[Rule, int | None] | None:
    """A flow's rule and group, or None if it has a shape that we never write."""
    if (flow.table_id, flow.priority, flow.idle_timeout, flow.hard_timeout) != (TABLE, PRIORITY, 0, 0):
        return None
    if any(step.type != ofp.OFPIT_APPLY_ACTIONS for step in flow.instructions):
        return None
    outputs, group = [step.actions for step in flow.instructions if step.actions], None
    if [[action.type for action in actions] for actions in outputs] == [[ofp.OFPAT_GROUP]]:
        group = outputs[0][0].group_id
        described = parser.OFPGroupDescStats.parser(groups[group], 0) if group in groups else None
        if described is None or described.type != ofp.OFPGT_ALL:
            return None
        outputs = [bucket.actions for bucket in described.buckets]
    rule = Rule(match_from(flow.match.items()), flow.cookie, frozenset(map(_actions_from, outputs)))
    return (rule, group) if len(rule.outputs) == len(outputs) else None


def error_text(error: Any) -> str:
    if error.type == ofp.OFPET_EXPERIMENTER:
        return f"error {error.exp_type} of experimenter {error.experimenter:#x}"
    return f"{ofp.ofp_error_type_to_str(error.type)}, {ofp.ofp_error_code_to_str(error.type, error.code)}"
