"""Flows with our marks that another state made, and damaged ones."""

from dataclasses import replace

import pytest

from lightgrove.controller.core.cross_connects import slots_in_use
from lightgrove.controller.southbound.openflow.rules import GROUPS
from lightgrove.model import Modulation, Request
from lightgrove.model.device import DROP, idle_receiver
from tests.controller.southbound.bridges import driven, held, leave_only
from tests.controller.southbound.devices import NETWORK, Bridged, connect, needs_lab, ofctl

pytestmark = needs_lab

NEWS = Request("s", ("m", "a", "o"), id="news")
TREE = {
    "s": {connect("+news", "s-m", 300, modulation="8QAM")},
    "m": {connect("s-m", "-news", 300), connect("s-m", "m-a", 300), connect("s-m", "m-o", 300)},
    "a": {connect("m-a", "-news", 300)},
    "o": {connect("m-o", "-news", 300)},
}
ALL_LIT = {("news", node) for node in NEWS.destinations}, 0
NO_SPLITTERS = NETWORK.with_splitters([])


@pytest.fixture(scope="module")
def bridged():
    with Bridged.start() as started:
        yield started


@pytest.fixture
def devices(bridged):
    """An earlier controller has left `TREE` on the switches."""
    leave_only(bridged.lab, TREE)
    return bridged


def everything(lab):
    return {node: held(lab, node) for node in TREE}


@pytest.mark.parametrize(
    "network",
    [
        NETWORK.with_slots(80),
        replace(NETWORK, links=[replace(NETWORK.links[0], ports=(1, 1)), *NETWORK.links[1:]]),
        replace(NETWORK, links=NETWORK.links[:2], modulations=[Modulation("PAM4", 80, 50)]),
    ],
    ids=["grid", "numbering", "topology"],
)
def test_flows_of_another_state_keep_their_light(devices, caplog, network):
    before = everything(devices.lab)
    with driven(devices.lab, network) as driving:
        driving.tables()
        assert devices.seen(NEWS) == ALL_LIT
    assert everything(devices.lab) == before
    assert "may carry another controller's traffic" in caplog.text


def test_their_slots_are_reported_and_neither_flow_nor_group_is_overwritten(devices):
    lab = devices.lab
    before = held(lab, "m")
    with driven(lab, NO_SPLITTERS) as driving:
        reported = driving.tables()["m"]
        assert slots_in_use(NETWORK, "m", reported) == slots_in_use(NETWORK, "m", TREE["m"])
        for clash in (connect("s-m", "m-o#2", 300), connect("m-o#2", "m-a", 302), connect("s-m", "-x", 298)):
            assert "--remove-strays" in driving.attempt("m", [clash])
        assert held(lab, "m") == before
        ours = {connect("s-m", "-sport"), connect("s-m", "m-a")}
        driving.apply("s", [connect("+sport", "s-m")])
        driving.apply("m", ours)
        assert driving.read("m") == reported | ours
        sport = Request("s", ("m",), id="sport")
        assert devices.seen(NEWS, sport) == (ALL_LIT[0] | {("sport", "m")}, 0)
        driving.apply("m", remove=ours)
        assert held(lab, "m") == before
        # What is reported can be removed by name.
        driving.apply("m", remove=reported)
        assert driving.read("m") == set()
        assert held(lab, "m") == set()


def test_remove_strays_deletes_them(devices):
    with driven(devices.lab, NETWORK.with_slots(80), remove_strays=True) as driving:
        driving.clear()
    assert not any(everything(devices.lab).values())


def test_flows_of_a_later_format_are_never_replaced(devices):
    lab = devices.lab
    ofctl(lab, "add-group", "a", f"group_id={GROUPS[1]},type=all,bucket=output:3")
    later = "cookie=0x4c47520200000004,priority=40000,in_port=2,dl_vlan=1"
    ofctl(lab, "add-flow", "a", f"{later},actions=goto_table:1")
    ofctl(lab, "add-flow", "a", f"table=1,{later},actions=group:{GROUPS[1]}")
    before = held(lab, "a")
    with driven(lab) as driving:
        driving.tables()
        assert "--remove-strays" in driving.attempt("a", [connect("m-a", "a-o")])
        driving.apply("a", [connect("m-a", "a-o", 300)])
        driving.apply("a", remove=[connect("m-a", "a-o", 300)])
    assert held(lab, "a") == before


@pytest.mark.parametrize(
    "damage",
    [
        ("mod-flows", "in_port=2,dl_vlan=301,actions=flood"),
        ("mod-group", f"group_id={GROUPS[1]},type=all,bucket=output:3,bucket=output:99"),
        ("del-flows", "in_port=CONTROLLER"),
    ],
)
def test_what_was_damaged_before_the_start_is_repaired_when_it_is_asked_for(devices, damage):
    lab = devices.lab
    ofctl(lab, damage[0], "m", damage[1])
    damaged = held(lab, "m")
    with driven(lab) as driving:
        left = driving.tables()["m"]
        assert left <= {idle_receiver(DROP + "news")}
        assert held(lab, "m") == damaged
        if damage[0] != "mod-flows":
            # It still delivers to a, which this would end.
            assert "--remove-strays" in driving.attempt("m", [connect("s-m", "m-o#2", 300)])
        driving.apply("m", TREE["m"], left)
        assert driving.read("m") == TREE["m"]
        assert devices.seen(NEWS) == ALL_LIT
        driving.apply("m", remove=TREE["m"])
    assert held(lab, "m") == set()


def test_a_flow_that_changes_while_we_are_master_is_damaged_whatever_its_shape(devices):
    with driven(devices.lab) as driving:
        driving.tables()
        # A conversion, as another state could have made it, but a has no converter.
        ofctl(
            devices.lab, "mod-flows", "a", "in_port=2,dl_vlan=301,actions=set_field:4097->vlan_vid,output:3"
        )
        left = driving.read("a")
        assert left == {idle_receiver(DROP + "news")}
        driving.apply("a", TREE["a"], left)
        assert devices.seen(NEWS) == ALL_LIT
