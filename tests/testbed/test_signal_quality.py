"""GSNR, regenerators and real spectrum through real processes, gRPC and Open vSwitch."""

from dataclasses import replace

import pytest

from lightgrove.algorithms.method import QUICK
from lightgrove.controller import Client, Health
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Blocked, Grid, Request
from lightgrove.model.formats import load_network, save_network
from lightgrove.testbed.drill import admit_all, cut_each
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.lab.drill import LabDataPlane, start_lab
from lightgrove.testbed.lab.probe import Probe
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.controller.live import everyone, lit, serve
from tests.controller.southbound.devices import INTERVAL, needs_lab
from tests.support import lightgrove, lightgrove_json, network_of, noisy

RING = noisy(network_of("s-d s-m m-d s-x x-d d-e s-e"), 14, s_x=25, x_d=25, s_e=11).with_regenerators("m")
NEWS = Request("s", ["d"], 100, "news", exclude=["x"], max_latency_ms=1)


def test_with_eight_sites_a_drill_on_usnet_leaves_none_dark(tmp_path):
    (demands := tmp_path / "d.csv").write_text(
        "source,to,gbps,protection\n1,8 14,100,\n19,5,100,1+1\n2,24,100,dedicated\n"
    )
    sites = ",".join(load_network("usnet").highest_degree(8))
    flags = "--regenerators", sites, "--guard-slots", 1, "--unavailable", "0-5", "--us-per-km", 0
    report = lightgrove_json("drill", "usnet", "--demands", demands, *flags)
    assert (report["passed"], report["admitted"], len(report["cuts"])) == (True, 3, 43)


def test_receivers_measure_what_was_planned_through_a_cut_and_a_restart(tmp_path):
    """Only the devices are told of the spectrum, and only the topology of a regenerator at x."""
    save_network(RING, built := tmp_path / "built.yaml")
    save_network(RING.with_regenerators("mx"), planned := tmp_path / "planned.yaml")
    with (
        Server(
            "emulator", built, *ANY_PORT, "--guard-slots", 1, "--unavailable", "191.1-191.2 THz"
        ) as devices,
        EmulatorClient(devices.address) as emulator,
    ):
        with serve(devices, tmp_path, topology=planned) as server, Client(server.address) as controller:
            info = controller.create(NEWS, full=True)
            assert (info.health, info.regenerators, info.active[0].slot) == (Health.PROTECTED, 1, 9)
            assert controller.topology().regenerators == ("m",)
            with pytest.raises(Blocked, match=r"OUT_OF_REACH.*receiver e has a GSNR of 10\.\d+ dB"):
                controller.join("news", ["e"])
            emulator.cut("s-d")
            settle(controller, ["s-d"])
            (seen,) = emulator.receivers()
            assert (seen.lit, seen.regenerations) == (True, 1)
            assert (seen.gsnr_db, seen.margin_db) == pytest.approx((info.gsnr_db["d"], 1.97), abs=0.01)
            server.kill()
        with serve(devices, tmp_path, topology=planned) as server, Client(server.address) as controller:
            settle(controller, ["s-d"])
            again = controller.session("news")
            assert (again.request, again.plan, again.regenerators) == (info.request, info.plan, 1)
            assert lit(emulator) == everyone(NEWS) and emulator.receivers()[0].losses == seen.losses
            shown = " ".join(
                lightgrove("session", "show", "news", "--controller", server.address).stdout.split()
            )
            assert "m (regenerates) d 9-12 191.2125-191.2625" in shown and "d 13.97 1.97" in shown


@needs_lab
def test_open_vswitch_carries_a_regenerated_branch_and_reads_it_back():
    network = replace(RING, grid=Grid(guard_slots=1))
    with start_lab(network, ("--wait-to-restore", 0)) as (controller, lab):
        report = admit_all(
            controller, [replace(NEWS, protection="1+1"), replace(NEWS, id="sport")], options=QUICK
        )
        assert [info.regenerators for info in controller.sessions()] == [1, 1]
        with Probe(lab, [info.request for info in controller.sessions()], INTERVAL) as probe:
            cut_each(controller, LabDataPlane(controller, lab, probe), network, ["s-d", "m-d"], report)
        assert [cut.receivers_dark for cut in report.cuts] == [0, 0] and report.cuts[0].receivers_hit
        settle(controller, (), thoroughly=True)
        assert {info.health for info in controller.sessions()} == {Health.PROTECTED}
        assert not controller.status().strays
