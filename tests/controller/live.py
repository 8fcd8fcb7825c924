"""Helpers for tests on real processes."""

import time

import psutil

from lightgrove.model import Request
from lightgrove.testbed.processes import ANY_PORT, Server

NEWS = Request("1", ("8", "14", "19"), id="news")
HARD = Request("3", tuple(map(str, range(4, 25))), id="hard")


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)
    return result


def lit(emulator, session=""):
    return {(one.expects, one.node) for one in emulator.receivers(session) if one.lit}


def first_link(testbed, name):
    return testbed.controller.session(name).active[0].link


def everyone(*requests):
    return {(request.id, node) for request in requests for node in request.destinations}


def serve(devices, state, *flags, topology="cost239"):
    return Server("serve", topology, *ANY_PORT, "--devices", devices.address, "--state", state, *flags)


def descendants(pid):
    return psutil.Process(pid).children(recursive=True)


def gone(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


def is_empty(controller, emulator):
    """No session, no slot booked, no receiver on and no light anywhere."""
    booked = any(
        any(fibre.working + fibre.dedicated + fibre.shared) for fibre in controller.spectrum().fibres
    )
    light = any(fibre.lit for fibre in emulator.fibres())
    return not (controller.sessions() or booked or emulator.receivers() or light)
