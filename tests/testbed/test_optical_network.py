"""What users' own tests can do to a network. A busy machine can only lengthen an outage."""

import math
import threading
from dataclasses import replace
from functools import partial

import psutil
import pytest

from lightgrove.algorithms import Method, get_method
from lightgrove.controller import Client, Health
from lightgrove.model import Blocked, InputError, Kind, NotFound, Refused, Request, Unavailable, Unverified
from lightgrove.testbed import OpticalNetwork
from tests.controller.live import gone, until
from tests.support import network_of


@pytest.fixture(scope="module")
def running():
    with OpticalNetwork("cost239", splitter_count=3, others="doc", switching_ms=2, controller_at=5) as net:
        yield net


@pytest.fixture
def net(running):
    yield running
    for session in running.controller.sessions():
        running.remove(session)
    assert (running.receivers(), running.misconnections) == ([], 0)


def test_the_options_reach_the_devices_and_the_controller(net):
    network = net.controller.topology()
    assert [node.kind for node in network.nodes].count(Kind.DOC) == 8
    assert (network.timing.switching_ms, network.timing.controller_at) == (2, "5")


def test_a_cut_returns_with_the_light_back_and_new_protection(net):
    session = net.add(1, [9, 11], gbps=100, id="news", iterations=0)
    assert (session.id, session.health, session.request.gbps) == ("news", Health.PROTECTED, 100)
    first = net.cut(session.active[0].link)
    assert first.hit and not first.dark
    assert math.inf > first.outage_ms >= first.predicted_ms > 2
    moved = net.session(session)
    assert (moved.health, moved.switched) == (Health.PROTECTED, True)
    second = net.cut(moved.active[0].link, tail=moved.active[0].tail)
    assert second.hit and not second.dark
    assert not net.repair(second.link).dark
    back = net.repair(first.link)
    assert (back.hit, back.dark, net.session("news").active) == (0, 0, session.active)


def test_an_outage_that_lasts_passes_no_limit(net):
    link = net.add(Request("1", ["2"]), protection="none").active[0].link
    report = net.cut(link)
    assert (report.hit, report.dark, report.outage_ms, report.predicted_ms) == (1, 1, math.inf, None)
    with pytest.raises(Refused, match="intact network"):
        net.drill()
    assert net.repair(link).dark == 0
    drill = net.drill([link])
    assert (drill.passed, drill.dark) == (False, 1)


@pytest.mark.parametrize("fault", ["stall", "disconnect"])
def test_a_cut_is_restored_around_a_silent_switch_on_the_spare(net, fault):
    session = net.add("1", ["11"])
    link = session.active[0].link
    silent = session.next[link][0].head
    assert getattr(net, fault)(silent).disturbed == 0
    assert net.controller.status().lost_devices == [silent]
    report = net.cut(link)
    assert (report.hit, report.dark) == (1, 0)
    assert silent not in {hop.head for hop in net.session(session).active}
    net.repair(link)
    net.resume(silent)
    assert (net.controller.status().lost_devices, net.session(session).health) == ([], Health.PROTECTED)


def test_the_other_faults_return_when_they_are_over(net):
    session = net.add("1", ["11"])
    link = session.active[0].link
    for report in (net.reboot("11", seconds=0.2), net.forget(session.active[0].head)):
        assert (report.disturbed, report.dark) == (1, 0)
    flaps = net.flap(link, seconds=0.02, count=3)
    assert (flaps.hit, flaps.dark, net.session(session).switched) == (1, 0, False)
    net.refuse("2")
    with pytest.raises(Unavailable, match="2 was told to refuse"):
        net.add("2", ["3"])


def test_a_switch_that_is_lost_by_other_means_does_not_keep_a_test_waiting(net, monkeypatch):
    session = net.add("1", ["11"])
    link = session.active[0].link
    net.emulator.inject("disconnect", away := session.next[link][0].head, seconds=600)
    with monkeypatch.context() as patch:
        patch.setattr("lightgrove.testbed.settling._NEWS_SECONDS", 0.2)
        assert net.cut(link).dark == 0
    net.emulator.inject("disconnect", away, seconds=0)
    net.repair(link)
    assert net.session(session).health is Health.PROTECTED


def test_drills_use_the_sessions_that_are_on(net, tmp_path):
    with pytest.raises(Refused, match="needs a session"):
        net.drill()
    session, off = net.add("1", ["2"]), net.add("1", ["3"], protection="none")
    net.controller.switch(off.id, False)
    link = session.active[0].link
    slow = net.drill([link], max_outage_ms=1)
    assert (slow.passed, slow.dark, slow.over_limit, len(slow.admitted)) == (False, 0, slow.cuts, 1)
    (scenario := tmp_path / "s.yaml").write_text(
        f"faults: [{{at: 0, cut: {link}}}, {{at: 0.3, repair: {link}}}]"
    )
    timed = net.drill(scenario=scenario)
    assert (timed.passed, timed.cuts[0].hit) == (True, 1)


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda net: net.add("1", ["2"], protecton="none"), NotFound, "did you mean 'protection'"),
        (lambda net: net.add("1", "11"), InputError, "not one string"),
        (lambda net: net.add("1", ["2"], gbps=1e6), Blocked, "NO_SPECTRUM"),
        (lambda net: net.add(Request("1", ["2"]), ["3"]), InputError, "its own destinations"),
        (lambda net: net.cut("1-22"), NotFound, "did you mean '1-2'"),
        (lambda net: net.stall("99"), NotFound, "unknown node '99'"),
        (lambda net: net.resume("1"), Refused, "is not stalled"),
        (lambda net: net.receivers("nwes"), NotFound, "unknown session"),
        (lambda net: net.start_controller(), Refused, "is running"),
        (lambda _: OpticalNetwork("n6s9", detect_sm=1), NotFound, "did you mean 'detect_ms'"),
        (lambda _: OpticalNetwork("n6s9", others="mc"), NotFound, "kind of the other nodes"),
        (lambda _: OpticalNetwork("n6s9", splitters=[1], splitter_count=1), InputError, "not both"),
        (lambda _: OpticalNetwork("n6s9", hold_off=-1), InputError, "hold-off must be 0 or more"),
        (lambda _: OpticalNetwork("n6s9", max_sessions=1.5), Unavailable, "invalid int value: '1.5'"),
        (
            lambda _: OpticalNetwork("n6s9", algorithms=["dsh"]),
            InputError,
            "is a lightgrove.algorithms.Method",
        ),
        (lambda _: OpticalNetwork("n6s9", algorithms=[get_method("dsh")]), InputError, "another name"),
        (
            lambda _: OpticalNetwork("n6s9", algorithms=[Method("x", "", partial(print, threading.Lock()))]),
            InputError,
            "cannot be sent to the controller",
        ),
    ],
)
def test_mistakes_are_named(net, call, error, text):
    with pytest.raises(error, match=text):
        call(net)


def test_an_option_without_effect_is_a_warning(net):
    with pytest.warns(UserWarning, match="--solver has no effect"):
        net.add("1", ["2"], solver="HiGHS")


def test_without_the_controller_and_with_methods_of_ones_own(optical_network):
    net = optical_network(network_of("a-b b-c c-a"), select_ms=10, wait_to_restore=0.1)
    session, address = net.add("a", ["b"], protection="1+1"), net.controller.address

    def bare(problem):
        print("routing from", problem.request.source)
        return get_method("dsh").route(replace(problem, request=replace(problem.request, protection="none")))

    with pytest.raises(Unverified):
        net.add("a", ["c"], algorithm=Method("bare", "claims a protection that it lacks", bare))
    assert "routing from a" in net.recent_events()
    with Client(address) as own_client:
        assert "bare" in own_client.status().algorithms
    assert net.receivers(session)[0].losses == 0

    net.stop_controller()
    with pytest.raises(Unavailable, match="call start_controller"):
        net.add("a", ["c"])
    drill = net.drill()
    assert (drill.passed, drill.without_controller, drill.outages) == (True, True, [10])
    net.cut(link := session.active[0].link)
    net.repair(link)
    assert net.receivers(session)[0].selected == link


def test_an_error_in_a_with_block_shows_the_events_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    before = set(psutil.Process().children(recursive=True))
    with pytest.raises(ZeroDivisionError) as failure, OpticalNetwork("n6s9") as net:
        net.cut("1-2")
        started = set(psutil.Process().children(recursive=True)) - before
        raise ZeroDivisionError
    assert "-- cut 1-2" in failure.value.__notes__[0].partition("link 1-2 is down")[0]
    assert "link 1-2 is down" in net.recent_events(1)[0]
    assert len(started) >= 2 and until(lambda: gone(started))
    assert not list(tmp_path.iterdir())
    with pytest.raises(Unavailable, match="has been closed"):
        net.cut("1-2")
