"""1+1 through real processes and gRPC. A selector keeps exact time, however busy the machine is."""

from dataclasses import replace

import pytest

from lightgrove.controller import Health
from lightgrove.model import Request
from tests.controller.live import everyone, is_empty, lit
from tests.support import lightgrove, lightgrove_json

TIMES = "--detect-ms", 3, "--select-ms", 10
MATCH = Request("1", ("6", "9"), id="match", protection="1+1", max_outage_ms=15, retune=False)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "t.csv").write_text("a,b,km\nA,B,4000\nB,C,3000\nC,A,2000\n")
    (tmp_path / "d.csv").write_text("id,source,destinations,protection\nx,A,B C,1+1\ny,B,A,1+1\n")
    return tmp_path / "t.csv", "--demands", tmp_path / "d.csv"


def test_a_drill_without_the_controller_survives_links_and_nodes(files):
    report = lightgrove_json(
        "drill", *files, *TIMES, "--nodes", "--without-controller", "--max-outage-ms", 15
    )
    assert (report["passed"], report["without_controller"], len(report["cuts"])) == (True, True, 6)
    assert {
        (cut["outage_ms"], cut["predicted_ms"]) for cut in report["cuts"][:3] if cut["receivers_hit"]
    } == {(13, 13)}


def test_that_drill_fails_a_session_that_needs_the_controller(files):
    files[2].write_text("id,source,destinations,protection\nx,A,B,1+1\ny,A,B,dedicated\n")
    done = lightgrove("drill", *files, "--without-controller", status=1)
    assert "After 3 cuts without a controller: 1 receivers dark" in done.stdout
    assert "only 1+1 sessions recover, and 1 of these cannot" in done.stderr
    assert (
        "takes no --scenario"
        in lightgrove("drill", *files, "--without-controller", "--random-faults", 1, status=2).stderr
    )


def test_a_session_outlives_its_controller_beside_other_protections(optical_network):
    net = optical_network("cost239", detect_ms=3, select_ms=10, wait_to_restore=1)
    others = [
        replace(MATCH, id=name, protection=name, max_outage_ms=None) for name in ("dedicated", "shared")
    ]

    def outages():
        return {one.node: (one.losses, one.last_outage_ms) for one in net.receivers("match")}

    assert [net.add(one).health for one in (MATCH, *others)] == [Health.PROTECTED] * 3
    assert net.controller.join("match", ["11", "4"]).health is Health.PROTECTED
    info = net.controller.leave("match", ["4"])
    assert (info.health, info.outage.ms) == (Health.PROTECTED, 13)
    assert all(len(one.feeds) == 2 for one in net.receivers("match"))
    net.stop_controller()
    net.cut(link := next(hop.link for hop in info.active if hop.drop and hop.head == "9"))
    before = outages()
    assert (before["9"], lit(net.emulator, "match")) == ((1, 13), everyone(info.request))
    net.start_controller()
    again = net.session("match")
    assert (again.health, again.switched, again.request) == (Health.PROTECTED, True, info.request)
    assert link not in {hop.link for hop in again.active + again.standby}
    assert (outages(), lit(net.emulator)) == (before, everyone(info.request, *others))
    shown = lightgrove("session", "show", "match", "--controller", net.controller.address).stdout
    assert (shown.count(" selected "), shown.count(" standby ")) == (3, 3)
    for name in ("match", "dedicated", "shared"):
        net.remove(name)
    assert is_empty(net.controller, net.emulator)
    assert net.misconnections == 0
