"""Plan files: what `route --json` and `plan --json` print."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, TypeVar, cast

from ..errors import Blocked, InputError, Reason, unknown
from ..impairments import receiver_gsnr
from ..network import Network
from ..outage import Outage, predict_outages, worst_outage
from ..plan import Hop, Outcome, Plan, State
from ..request import LIMITS, Protection, Request
from .files import PathLike, read_document
from .messages import at_line, in_file, line_of, quoted

FORMAT = "lightgrove-plan"
# Version 2 adds 1+1 protection, the limits of a request and regenerators. A file with none of them
# is still written as version 1.
VERSION = 2

_LATER_REASONS = (Reason.TOO_SLOW, Reason.TRANSCEIVER_LIMIT, Reason.LATENCY_LIMIT)

_T = TypeVar("_T")
_FLAGS = ("risks", "nodes", "hitless", "partial")
_SESSION_KEYS = {field.name for field in (*fields(Request), *fields(Plan))} - {"request"} | {"cost"}
_DERIVED_KEYS = {"outage_ms", "outages", "transmitters", "retunes", "regenerators", "gsnr_db"}
_TYPE_NAMES = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "an object",
}
_REQUIRED: Any = object()


def state_to_json(state: State) -> list[dict[str, object]]:
    return [
        {
            "link": hop.link,
            "from": hop.tail,
            "to": hop.head,
            "slot": hop.slot,
            "parent": hop.parent,
            "drop": hop.drop,
        }
        | ({"regenerated": True} if hop.regenerated else {})
        for hop in state
    ]


def request_to_json(request: Request) -> dict[str, object]:
    stated = {key: value for key, value in vars(request).items() if value is not None or key not in LIMITS}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in stated.items()}


def outage_ms(outage: Outage | None, request: Request) -> float | None:
    """A session's worst outage as JSON has it. Without protection, none ends by itself."""
    return None if not request.protected else outage.ms if outage else 0


def recovery_to_json(plan: Plan, outages: Sequence[Outage]) -> dict[str, object]:
    """What follows from a plan and its network. Reading a file ignores it."""
    return {
        "outage_ms": outage_ms(worst_outage(outages), plan.request),
        "transmitters": plan.transmitters,
        "retunes": plan.retunes,
        "outages": [outage._asdict() for outage in outages],
    }


def signal_to_json(regenerators: int, gsnr_db: Mapping[str, float]) -> dict[str, object]:
    """Likewise."""
    return {"regenerators": regenerators, **({"gsnr_db": dict(gsnr_db)} if gsnr_db else {})}


def plan_to_json(plan: Plan, cost: float) -> dict[str, object]:
    return {
        **request_to_json(plan.request),
        "algorithm": plan.algorithm,
        "modulation": plan.modulation,
        "width": plan.width,
        "cost": cost,
        "route_cost": plan.route_cost,
        **_optimality(plan),
        "working": state_to_json(plan.working),
        "cuts": {cut: state_to_json(state) for cut, state in plan.cuts.items()},
        "exposed": {cut: list(names) for cut, names in plan.exposed.items()},
    }


def outcome_to_json(outcome: Outcome, network: Network) -> dict[str, object]:
    """An outcome as the plain values of a plan file, which docs/formats.md describes.

    Parameters
    ----------
    outcome : Outcome
    network : Network
        The network that was planned on, for the plans' costs and outages. The file does not hold it.

    Returns
    -------
    dict
        Ready for `json.dump`.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> plan = Plan(Request("a", ["b"], protection="none"), 4, None, (Hop("a-b", "a", "b", 0, None, True),))
    >>> document = outcome_to_json(Outcome("first fit", (plan,)), Network.from_links([Link("a", "b", 80)]))
    >>> document["slots_used"], document["sessions"][0]["cost"]
    (4, 80)
    """
    limited = any(getattr(plan.request, name) is not None for plan in outcome.plans for name in LIMITS)
    limited |= any(plan.request.one_plus_one or plan.regenerators for plan in outcome.plans)
    limited |= any(error.reason in _LATER_REASONS for error in outcome.blocked.values())
    return {
        "format": FORMAT,
        "version": VERSION if limited else 1,
        "algorithm": outcome.algorithm,
        "slots_used": outcome.slots_used,
        "grid_slots": outcome.grid_slots,
        "seconds": round(outcome.seconds, 6),
        **_optimality(outcome),
        "sessions": [
            plan_to_json(plan, plan.cost(network))
            | recovery_to_json(plan, predict_outages(network, plan))
            | signal_to_json(plan.regenerators, receiver_gsnr(network, plan))
            for plan in outcome.plans
        ],
        "blocked": [
            {"id": name, "reason": error.reason, "detail": error.detail}
            for name, error in outcome.blocked.items()
        ],
    }


def _optimality(result: Plan | Outcome) -> dict[str, object]:
    if result.optimal is None and result.bound is None:
        return {}
    finite = result.bound is not None and math.isfinite(result.bound)
    return {"optimal": bool(result.optimal), "bound": result.bound if finite else None}


def _has_type(value: object, kind: type) -> bool:
    if isinstance(value, bool):
        return kind is bool
    return isinstance(value, int | float if kind is float else kind)


def _refuse_misspelt(item: object) -> None:
    """Unknown keys are allowed, but ignoring `hitles` would verify less than the file claims."""
    if isinstance(item, Mapping):
        absent = sorted(_SESSION_KEYS - item.keys())
        for key in sorted(item.keys() - _SESSION_KEYS - _DERIVED_KEYS):
            if close := get_close_matches(key[:40].lower(), absent, 1, 0.85):
                raise unknown("key", key[:40], close)


def _get(item: object, key: str, kind: type[_T], default: Any = _REQUIRED) -> _T:
    if not isinstance(item, Mapping):
        raise InputError(f"expected an object with the key {key!r}")
    value: Any = item.get(key)
    if value is None:
        if default is _REQUIRED:
            raise InputError(f"the key {key!r} is missing")
        value = default
    elif kind is int and isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)  # some tools write every number with a point
    elif not _has_type(value, kind):
        prefix = "the text " if isinstance(value, str) else ""
        raise InputError(f"{key!r} must be {_TYPE_NAMES[kind]}, not {prefix}{quoted(value)}")
    elif kind in (int, float) and not abs(value) < 2**63:
        raise InputError(f"{key!r} is too large, or not a number")
    return cast(_T, value)


def _names(item: object, key: str, default: Any = _REQUIRED) -> tuple[str, ...]:
    names = _get(item, key, list, default)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{key!r} must list {'names' if key == 'exclude' else 'node names'} as text")
    return tuple(names)


def _state(item: object, key: str) -> State:
    hops = []
    for index, hop in enumerate(_get(item, key, list)):
        try:
            link, tail, head = (_get(hop, name, str) for name in ("link", "from", "to"))
            slot, parent = _get(hop, "slot", int), _get(hop, "parent", int, None)
            drop, regenerated = (_get(hop, name, bool, False) for name in ("drop", "regenerated"))
            hops.append(Hop(link, tail, head, slot, parent, drop).with_regeneration(regenerated))
        except InputError as error:
            raise InputError(f"state {key!r}, hop {index}: {error}") from None
    return tuple(hops)


def plan_from_json(item: object, algorithm: str = "") -> Plan:
    """A session that does not say how it is protected is taken as shared, the weakest claim."""
    _refuse_misspelt(item)
    cuts, exposed = _get(item, "cuts", dict, {}), _get(item, "exposed", dict, {})
    protection: Any = _get(item, "protection", str, Protection.SHARED)
    flags: dict[str, Any] = {flag: _get(item, flag, bool, False) for flag in _FLAGS}
    request = Request(
        _get(item, "source", str),
        _names(item, "destinations"),
        _get(item, "gbps", float, None),
        _get(item, "id", str),
        protection,
        priority=_get(item, "priority", int, 0),
        max_outage_ms=_get(item, "max_outage_ms", float, None),
        max_transmitters=_get(item, "max_transmitters", int, None),
        retune=_get(item, "retune", bool, None),
        max_latency_ms=_get(item, "max_latency_ms", float, None),
        exclude=_names(item, "exclude", []),
        **flags,
    )
    return Plan(
        request,
        _get(item, "width", int),
        _get(item, "modulation", str, None),
        _state(item, "working"),
        {cut: _state(cuts, cut) for cut in cuts},
        _get(item, "route_cost", float, 0),
        {cut: _names(exposed, cut) for cut in exposed},
        _get(item, "algorithm", str, algorithm),
        _get(item, "optimal", bool, None),
        _get(item, "bound", float, None),
    )


def outcome_from_json(document: object) -> Outcome:
    if not 1 <= (version := _get(document, "version", int, VERSION)) <= VERSION:
        raise InputError(f"it has plan format {version}, and this release reads up to {VERSION}")
    if _get(document, "format", str, FORMAT) != FORMAT or _get(document, "sessions", list, None) is None:
        raise InputError("it is not a plan file, as `plan --json` and `route --json` print them")
    algorithm = _get(document, "algorithm", str, "")
    plans: dict[str, Plan] = {}
    for index, item in enumerate(_get(document, "sessions", list), 1):
        with at_line(line_of(item), f"session {index}"):
            plan = plan_from_json(item, algorithm)
            if plans.setdefault(plan.request.id, plan) is not plan:
                raise InputError(f"the id {plan.request.id!r} is repeated")
    blocked = {}
    for item in _get(document, "blocked", list, []):
        with at_line(line_of(item), "a blocked demand"):
            if (reason := _get(item, "reason", str)) not in tuple(Reason):
                raise unknown("reason", reason[:40], Reason)
            blocked[_get(item, "id", str)] = Blocked(Reason(reason), _get(item, "detail", str, ""))
    return Outcome(
        algorithm,
        tuple(plans.values()),
        blocked,
        _get(document, "seconds", float, 0),
        _get(document, "optimal", bool, None),
        _get(document, "bound", float, None),
        _get(document, "grid_slots", int, None),
    )


def load_plans(path: PathLike) -> Outcome:
    """Read a plan file, as `route --json` and `plan --json` print it.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Outcome
        Only `verify` tells whether its plans are right.

    Raises
    ------
    InputError
        If the file cannot be read, is malformed, or is of a later version.

    Examples
    --------
    >>> import json, pathlib
    >>> hop = {"link": "a-b", "from": "a", "to": "b", "slot": 0, "drop": True}
    >>> session = {"id": "news", "source": "a", "destinations": ["b"], "width": 4, "working": [hop]}
    >>> _ = pathlib.Path("plan.json").write_text(json.dumps({"sessions": [session]}))
    >>> load_plans("plan.json").plans[0].working
    (Hop(link='a-b', tail='a', head='b', slot=0, parent=None, drop=True),)
    """
    document = read_document(path)
    with in_file(path):
        return outcome_from_json(document)
