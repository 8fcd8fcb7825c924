"""Waiting for a testbed to come to rest, also while switches are silent or the controller is stopped."""

import math
import time

from lightgrove.controller import Health
from lightgrove.model import Unavailable
from lightgrove.proto.v1.controller_pb2 import Status

from .drill import QUIET_SECONDS, EmulatedDataPlane
from .emulated import SETTLE_SECONDS, Testbed

_POLL_SECONDS = 0.01
# A controller at rest may yet hear a receiver's alarm, or a switch that comes back. If that does not happen in
# this time, it is for the test to find.
_NEWS_SECONDS = 10


class Settling:
    """`ends_at` has, by kind and target, when each fault that lasts will end."""

    def __init__(self, wait_to_restore: float) -> None:
        self.ends_at: dict[tuple[str, str], float] = {}
        self._wait_to_restore = wait_to_restore

    @property
    def silent(self) -> set[str]:
        now = time.monotonic()
        return {target for (kind, target), end in self.ends_at.items() if kind != "flap" and now < end}

    def wait(self, testbed: Testbed, repaired: bool = False) -> None:
        """Faults that end by themselves are waited out. Without a controller, selectors revert on their own timers."""
        last_end = max(filter(math.isfinite, self.ends_at.values()), default=0)
        time.sleep(max(QUIET_SECONDS, last_end - time.monotonic()))
        data_plane = EmulatedDataPlane(testbed.emulator)
        if testbed.controller_runs:
            self._wait_for_controller(testbed)
        elif repaired:
            data_plane.losses()
            time.sleep(self._wait_to_restore + QUIET_SECONDS)
        data_plane.losses()

    def _wait_for_controller(self, testbed: Testbed) -> None:
        deadline, agree_by = time.monotonic() + SETTLE_SECONDS + self._wait_to_restore, math.inf
        while time.monotonic() < deadline:
            status = testbed.controller.status(1, thoroughly=True)
            if status.settled and self._knows_of_faults(testbed, status):
                agree_by = min(agree_by, time.monotonic() + _NEWS_SECONDS)
                all_back = self.silent.issuperset(status.lost_devices)
                if (all_back and self._knows_of_dark_receivers(testbed)) or time.monotonic() > agree_by:
                    return
            time.sleep(_POLL_SECONDS)
        raise Unavailable(f"the network did not settle in {SETTLE_SECONDS} s")

    def _knows_of_faults(self, testbed: Testbed, status: Status) -> bool:
        """It cannot know about a fibre that ends at a lost switch."""
        lost, fibres = set(status.lost_devices), testbed.emulator.fibres()
        alarmed = {fibre.link for fibre in fibres if fibre.cut and fibre.head not in lost}
        unwatched = {fibre.link for fibre in fibres if fibre.head in lost}
        down = {link.id for link in status.links if link.down}
        return self.silent <= lost and alarmed <= down <= alarmed | unwatched

    def _knows_of_dark_receivers(self, testbed: Testbed) -> bool:
        dark = {(one.expects, one.node) for one in testbed.emulator.receivers() if not one.lit}
        return not dark or dark.isdisjoint(
            (session.id, node)
            for session in testbed.controller.sessions()
            for node, health in session.receivers.items()
            if health in (Health.PROTECTED, Health.UNPROTECTED) and node not in self.silent
        )
