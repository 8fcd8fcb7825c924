"""`lightgrove status`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from lightgrove.model import Unavailable
from lightgrove.model.formats.messages import counted, first_few

from .common.client import add_client, controller_address, credentials_from
from .common.output import print_json, print_text
from .common.status_notes import status_notes

if TYPE_CHECKING:
    from lightgrove.controller import Client

_ANSWER_SECONDS = 5


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "Exit status: 0 all is well; 1 something needs attention; 2 no leader answers."
    add_client(parser)


def run(args: Namespace) -> int:
    from lightgrove.controller import Client

    roles, report = dict[str, str](), None
    for address in controller_address(args).split(","):
        with Client(address := address.strip(), credentials_from(args), _ANSWER_SECONDS) as controller:
            try:
                if (status := controller.status()).standby:
                    roles[address] = "stands by" + (f" for {status.leader}" if status.leader else "")
                else:
                    report, roles[address] = report or _report(controller), "leads"
            except Unavailable as error:
                roles[address] = f"is unavailable: {error}"
    problems = [
        f"the controller at {address} {role}" for address, role in roles.items() if "unavailable" in role
    ]
    problems += report.pop("problems") if report else ["no leader answers"]
    if args.json:
        print_json({"ok": not problems, "problems": problems, "controllers": roles, **(report or {})})
    else:
        for line in _lines(roles, report):
            print_text(line)
        for line in [f"! {text}" for text in problems] or ["All is well."]:
            print_text(line)
    return 2 if report is None else int(bool(problems))


def _report(controller: "Client") -> dict[str, Any]:
    status, network = controller.status(), controller.topology()
    down = [link.id for link in status.links if link.down]
    problems = [*filter(None, [status.storage_problem]), *status_notes(status, differences=False)]
    problems += [f"switch {node} cannot be controlled" for node in status.lost_devices]
    problems += [f"link {link} has a loss of signal" for link in down]
    problems += ["no standby controller is running"] * (len(status.members) == 1)
    for info in controller.sessions() if len(status.lost_devices) < len(network.nodes) else ():
        as_asked = info.health == "unprotected" and not info.request.protected
        if info.too_slow or not (info.health in ("protected", "off") or as_asked):
            problems.append(f"session {info.id} is {info.health}: {info.detail}")
    return {
        "leader": status.leader or controller.address,
        "members": list(status.members),
        "devices": len(network.nodes),
        "lost_devices": list(status.lost_devices),
        "sessions": dict(sorted(status.sessions.items())),
        "alarms": down,
        "drained": [link.id for link in status.links if link.drained],
        "strays": dict(status.strays),
        "differences": list(status.differences),
        "problems": problems,
    }


def _lines(roles: dict[str, str], report: dict[str, Any] | None) -> Iterator[str]:
    for address, role in roles.items():
        yield f"controller  {address} {role.partition(':')[0] if 'unavailable' in role else role}"
    if report is None:
        return
    if report["members"]:
        yield f"on etcd     {', '.join(report['members'])}"
    states = ", ".join(f"{count} {state}" for state, count in report["sessions"].items() if count)
    yield f"devices     {report['devices'] - len(report['lost_devices'])} of {report['devices']} answer"
    yield f"sessions    {states or 'none'}"
    for name in ("alarms", "drained"):
        yield f"{name:12}{first_few(report[name]) if report[name] else 'none'}"
    yield f"strays      {sum(report['strays'].values()) or 'none'}"
    if report["differences"]:
        yield f"note        {counted(len(report['differences']), 'difference')} from the topology; see --json"
