"""`lightgrove demo`."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from lightgrove.model import InputError, Network, Protection, Request, Timing, Unavailable
from lightgrove.model.controller_site import timing_text
from lightgrove.model.outage import worst_outage
from lightgrove.model.plan import lightpaths
from lightgrove.proto.security import is_local, split_address

from .common.console_process import CONSOLE_ADDRESS
from .common.options import add_json
from .common.output import note, print_json, progress

if TYPE_CHECKING:
    from lightgrove.testbed.emulated import Testbed

_NEWS = Request("1", ("8", "14", "19", "24"), id="news")
_MATCH = replace(_NEWS, id="match", protection=Protection.ONE_PLUS_ONE)
_TIMING = Timing(detect_ms=3, switching_ms=10, select_ms=10)
_SESSION_NAMES = ("archive", "concert", "film", "lecture", "radio", "sport", "telescope", "weather")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--web",
        nargs="?",
        const=CONSOLE_ADDRESS,
        metavar="HOST:PORT",
        help=f"instead, keep a loaded network running behind the web console (default: {CONSOLE_ADDRESS})",
    )
    add_json(parser)


def run(args: Namespace) -> int:
    from lightgrove.model.formats import load_network
    from lightgrove.model.generators import random_demands
    from lightgrove.testbed.drill import EmulatedDataPlane, admit_all, cut_each, predicted_outages
    from lightgrove.testbed.emulated import start_testbed

    def say(text: str) -> None:
        note(text) if args.json else print(text, flush=True)

    if args.web:
        _check_address(args.web)
    network = load_network("usnet")
    network = replace(network.with_splitters(network.highest_degree(8)), timing=_TIMING)
    say("USNET: 24 nodes, of which 8 can split light, and 43 links. Starting an emulator and a controller.")
    say(f"Outages are measured with {timing_text(network)}.")
    if args.web:
        return _serve_console(args, network, say)
    with start_testbed(network) as testbed:
        with progress("starting"):
            report = admit_all(testbed.controller, [_NEWS, _MATCH])
        _one_switchover(testbed, say)
        say("\nNow 20 more sessions, and a cut of every link in turn.")
        others = random_demands(network, 20, range(3, 13), None, seed=1)
        with progress("drilling", len(others) + len(network.links)) as advance:
            later = admit_all(testbed.controller, others, advance=advance)
            report.admitted += later.admitted
            report.blocked |= later.blocked
            data_plane = EmulatedDataPlane(testbed.emulator)
            predicted = predicted_outages(testbed.controller)
            cut_each(testbed.controller, data_plane, network, network.link_number, report, advance, predicted)
    say(report.summary())
    say("Across a continent, light is too slow for a controller to keep 50 ms. `--protection 1+1` keeps it.")
    say("\nNext: `lightgrove serve usnet`, then `lightgrove session add --source 1 --to 8,14`.")
    if args.json:
        print_json(report.to_json())
    return 0 if report.passed else 1


def _check_address(address: str) -> None:
    split_address(address)
    if not is_local(address):
        raise InputError(
            f"the demo has no TLS or tokens, so it stays on loopback; for {address}, use `serve --web`"
        )


def _background_sessions(network: Network) -> list[Request]:
    from lightgrove.model.generators import random_demands

    return [
        replace(
            request,
            id=f"{_SESSION_NAMES[number % len(_SESSION_NAMES)]}-{number // len(_SESSION_NAMES) + 1}",
            protection=Protection.SHARED if number % 3 else Protection.DEDICATED,
        )
        for number, request in enumerate(random_demands(network, 38, range(2, 9), None, seed=1))
    ]


def _serve_console(args: Namespace, network: Network, say: Callable[[str], None]) -> int:
    from lightgrove.testbed.drill import admit_all
    from lightgrove.testbed.emulated import start_testbed
    from lightgrove.testbed.processes import Server

    requests = [_NEWS, _MATCH, *_background_sessions(network)]
    with (
        start_testbed(network) as testbed,
        Server("console", "--listen", args.web, "--controller", testbed.controller.address) as console,
    ):
        with progress("admitting", len(requests)) as advance:
            admitted = len(admit_all(testbed.controller, requests, advance=advance).admitted)
        url = console.info["web"]
        say(f"\n{admitted} sessions are up. Open {url}#session={_NEWS.id} and select a link to cut it.")
        say(f"Other commands reach it with --controller {testbed.controller.address}. Ctrl-C stops it.")
        if args.json:
            print_json({"web": url, "address": testbed.controller.address, "admitted": admitted})
        try:
            console.process.wait()
        except KeyboardInterrupt:
            return 0
    raise Unavailable("the console has ended")


def _one_switchover(testbed: "Testbed", say: Callable[[str], None]) -> None:
    from lightgrove.testbed.drill import QUIET_SECONDS
    from lightgrove.testbed.emulated import settle

    def show_receivers(request: Request, outages: bool = False) -> set[str]:
        """Returns the links of its selected lightpaths."""
        state = testbed.controller.session(request.id).active or ()
        paths = lightpaths(state)
        for receiver in testbed.emulator.receivers(request.id):
            route = " > ".join([*(tail for _, tail, *_ in paths.get(receiver.node, ())), receiver.node])
            light = "lit " if receiver.lit else "DARK"
            outage = f"  {receiver.last_outage_ms:5.1f} ms dark" * outages
            say(f"  node {receiver.node:>2}  {light}{outage}  {receiver.km:6.0f} km  {route}")
        return {hop.link for hop in state}

    say(f"\nOver gRPC we ask for two sessions from node 1 to {', '.join(_NEWS.destinations)}.")
    say("`news` has spare that the controller lights after a cut. Its receivers see:")
    links = show_receivers(_NEWS)
    say("`match` is 1+1: each receiver has two feeds that are always lit, and has selected this one:")
    link = min(links & show_receivers(_MATCH) or links)
    say(f"\nWe cut link {link}. The controller learns of it only from the switches' LOS alarms.")
    for request in (_NEWS, _MATCH):
        outages = testbed.controller.session(request.id).next_outages
        predicted = worst_outage(one for one in outages if one.cut == link)
        say(f"For `{request.id}` it predicts {predicted or 'no outage'}.")
    testbed.emulator.cut(link)
    time.sleep(QUIET_SECONDS)
    settle(testbed.controller, [link])
    say("`news` waits for the alarm, the command and the new light:")
    show_receivers(_NEWS, outages=True)
    say("The receivers of `match` need nobody, and change feeds at once:")
    show_receivers(_MATCH, outages=True)
    say("\nWe repair the link, and both sessions revert.")
    testbed.emulator.repair(link)
    settle(testbed.controller, (), thoroughly=True)
