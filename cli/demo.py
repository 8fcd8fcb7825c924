"""`lightgrove demo`."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

from lightgrove.model import Request, State
from lightgrove.model.plan import lightpaths

from .drill import summary
from .options import add_json
from .output import note, print_json, progress

if TYPE_CHECKING:
    from lightgrove.studies.rig import Rig

_FIRST = Request("1", ("8", "14", "19", "24"), id="news")


def configure(parser: ArgumentParser) -> None:
    add_json(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from lightgrove.model.formats import load_network
    from lightgrove.studies.drill import EmulatorBench, admit_all, cut_each
    from lightgrove.studies.generators import random_demands
    from lightgrove.studies.rig import start_rig

    def say(text: str) -> None:
        note(text) if args.json else print(text, flush=True)

    network = load_network("usnet")
    network = network.with_splitters(network.highest_degree(8))
    say("USNET: 24 nodes, of which 8 can split light, and 43 links. Starting an emulator and a controller.")
    say("(The first run compiles the router, which takes up to a minute.)")
    with start_rig(network) as rig:
        with progress("starting"):
            report = admit_all(rig.controller, [_FIRST])
        _one_switchover(rig, say)
        say("\nNow 20 more sessions, and a cut of every link in turn.")
        others = random_demands(network, 20, range(3, 13), None, seed=1)
        with progress("drilling", len(others) + len(network.links)) as advance:
            more = admit_all(rig.controller, others, advance=advance)
            report.admitted += more.admitted
            report.blocked |= more.blocked
            cut_each(
                rig.controller, EmulatorBench(rig.emulator), network, network.link_number, report, advance
            )
    say(summary(report))
    say("\nNext: `lightgrove serve usnet`, then `lightgrove session add --source 1 --to 8,14`.")
    if args.json:
        print_json(report.to_json())
    return 0 if report.passed else 1


def _one_switchover(rig: "Rig", say: Callable[[str], None]) -> None:
    from lightgrove.studies.drill import QUIET_SECONDS
    from lightgrove.studies.rig import settle

    def show_light() -> State:
        state = rig.controller.session(_FIRST.id).active or ()
        paths = lightpaths(state)
        for receiver in rig.emulator.receivers(_FIRST.id):
            way = " > ".join([*(tail for _, tail, _ in paths.get(receiver.node, ())), receiver.node])
            say(
                f"  node {receiver.node:>2}  {'lit ' if receiver.lit else 'DARK'}  {receiver.km:6.0f} km  {way}"
            )
        return state

    say(
        f"\nOver gRPC we ask for a protected session from node 1 to {', '.join(_FIRST.destinations)}. Receivers see:"
    )
    link = show_light()[0].link
    say(f"\nWe cut link {link}. The controller hears of it only from the switches' alarms.")
    rig.emulator.cut(link)
    time.sleep(QUIET_SECONDS)
    settle(rig.controller, [link])
    show_light()
    losses = rig.emulator.losses()
    say(
        f"{losses.hit} receivers lay behind the cut; the longest loss of light was {losses.outage_ms:.1f} ms."
    )
    say("\nWe repair the link, and the light goes back.")
    rig.emulator.repair(link)
    settle(rig.controller, (), thoroughly=True)
    show_light()
