"""Timed faults for a drill, from a file or at random."""

import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from lightgrove.model import InputError, Network
from lightgrove.model.formats import values
from lightgrove.model.formats.text import PathLike, read_document

from .drill import EmulatorBench, Report
from .emulated import Testbed, settle

VERSION = 1
LINK_FAULTS = ("cut", "repair", "flap")
SWITCH_FAULTS = ("reboot", "stall", "refuse", "disconnect", "forget")
_LONGEST_SECONDS = 86_400
_SECONDS_PER_UNIT = {"ms": 0.001, "s": 1, "sec": 1, "min": 60}
# What each kind takes besides `at`. Ignoring `seconds` on a cut would leave the link down for good.
_OPTIONS = {
    "cut": ("from",),
    "repair": ("from",),
    "flap": ("from", "seconds", "count"),
    "reboot": ("seconds",),
    "stall": ("seconds",),
    "disconnect": ("seconds",),
    "refuse": ("count",),
    "forget": ("count",),
}
# The controller's audit interval in a scenario, so that a `forget` is found before the end.
AUDIT_SECONDS = 1


@dataclass(frozen=True)
class Fault:
    """`at` is in seconds from the start. The rest is as in emulator.proto."""

    at: float
    kind: str
    target: str
    tail: str = ""
    seconds: float = 0
    count: int = 1

    @property
    def ends(self) -> float:
        return self.at + self.seconds * (2 * self.count if self.kind == "flap" else 1)


def load_scenario(path: PathLike, network: Network) -> list[Fault]:
    """Read `{"version": 1, "faults": [{"at": 0, "cut": "1-2"}, ...]}` from JSON or YAML, in order of time."""
    document = read_document(path)
    with values.in_file(path):
        top = values.mapping(document, "a scenario", ("version", "faults"))
        if not 1 <= (version := values.whole(top.get("version", VERSION), "the version")) <= VERSION:
            raise InputError(f"it has scenario format {version}, and this release reads up to {VERSION}")
        faults = []
        for number, item in enumerate(values.sequence(top.get("faults"), "faults"), 1):
            with values.at(values.line_of(item), f"fault {number}"):
                faults.append(_fault(item, network))
        if not faults:
            raise InputError("the scenario has no faults")
    return sorted(faults, key=lambda fault: fault.at)


def _name(value: object, what: str, network: Network) -> str:
    name = values.name(value, what)
    return name if name in network.node_number or name in network.cuts else values.as_whole(values.tidy(name))


def _fault(item: object, network: Network) -> Fault:
    known = (*LINK_FAULTS, *SWITCH_FAULTS)
    fields = values.mapping(item, "a fault", ("at", "from", "seconds", "count", *known))
    kinds = [kind for kind in known if kind in fields]
    if len(kinds) != 1:
        raise InputError(f"a fault needs exactly one of {', '.join(known)}")
    kind = kinds[0]
    for key in sorted(fields.keys() - {"at", kind, *_OPTIONS[kind]}):
        raise InputError(f"{kind} takes no {key!r}, only {', '.join(('at', *_OPTIONS[kind]))}")
    target = _name(fields[kind], "its target", network)
    target = network.cut(target) if kind in LINK_FAULTS else network.node(target).name
    tail = _name(fields["from"], "from", network) if "from" in fields else ""
    if tail and not any((link, tail) in network.fibre_from for link in network.cuts.get(target, ())):
        raise InputError(f"no fibre of {target} leaves {tail!r}")
    lasts = {"flap": 0.1, "reboot": 1, "stall": 1, "disconnect": 1}.get(kind, 0)
    at = values.amount(fields.get("at"), "its time, 'at',", _SECONDS_PER_UNIT)
    seconds = values.amount(fields.get("seconds", lasts), "seconds", _SECONDS_PER_UNIT)
    fault = Fault(at, kind, target, tail, seconds, values.whole(fields.get("count", 1), "count"))
    if not 1 <= fault.count <= 1_000_000 or fault.ends > _LONGEST_SECONDS:
        raise InputError(f"count must be 1 to 1000000, and a fault must end within {_LONGEST_SECONDS} s")
    return fault


def random_faults(network: Network, count: int, seed: int, interval: float = 0.25) -> list[Fault]:
    """A seeded mix, with two links down at most, that ends with everything repaired."""
    if count < 1:
        raise InputError(f"the number of random faults must be 1 or more, not {count}")
    rng, faults, down = random.Random(seed), list[Fault](), list[str]()
    for step in range(count):
        at = step * interval
        kind = rng.choice(["cut"] * 4 + ["repair"] * 3 + ["flap", *SWITCH_FAULTS[:4]])
        up = [link for link in network.links if link.id not in down]
        if down and (kind == "repair" or not up or (kind == "cut" and len(down) == 2)):
            faults.append(Fault(at, "repair", down.pop(rng.randrange(len(down)))))
        elif kind == "flap":
            faults.append(Fault(at, kind, rng.choice(up).id, seconds=interval / 10, count=3))
        elif kind in LINK_FAULTS:
            down.append((link := rng.choice(up)).id)
            faults.append(Fault(at, "cut", link.id, link.a if rng.random() < 0.25 else ""))
        else:
            seconds = 0 if kind == "refuse" else round(rng.uniform(0, interval / 2), 3)
            faults.append(Fault(at, kind, rng.choice(network.nodes).name, seconds=seconds))
    return faults + [Fault((count + step) * interval, "repair", link) for step, link in enumerate(down)]


def play(
    testbed: Testbed, faults: Sequence[Fault], report: Report, advance: Callable[[], None] = lambda: None
) -> None:
    """Inject the faults on time. Each is reported as things stand when the next begins, the last once settled."""
    bench, started = EmulatorBench(testbed.emulator), time.monotonic()

    def wait_until(at: float) -> None:
        time.sleep(max(started + at - time.monotonic(), 0))

    for place, fault in enumerate(faults):
        wait_until(fault.at)
        testbed.emulator.inject("mark")
        testbed.emulator.inject(fault.kind, fault.target, fault.tail, fault.seconds, fault.count)
        if place + 1 < len(faults):
            wait_until(faults[place + 1].at)
        else:
            audit = AUDIT_SECONDS * any(one.kind == "forget" for one in faults)
            wait_until(max(one.ends for one in faults) + 0.1 + 1.5 * audit)
            settle(
                testbed.controller,
                {fibre.link for fibre in testbed.emulator.fibres() if fibre.cut},
                thoroughly=True,
            )
        report.cuts.append(replace(bench.observe(fault.target), more={"fault": fault.kind, "at": fault.at}))
        advance()
    report.misconnections = bench.misconnections()
    report.timed = True
