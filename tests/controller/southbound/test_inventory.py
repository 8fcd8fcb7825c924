"""What the controller makes of devices that differ from its topology file."""

from dataclasses import replace

import pytest

from lightgrove.controller.southbound.inventory import Description, shortfall, take_inventory
from lightgrove.model import Grid, InputError, Kind, Link, Modulation, Network
from lightgrove.model.formats import load_network
from tests.support import network_of, noisy

RING = "a-b:10 b-c:10 c-d:10 d-a:10"


def described(devices):
    return Description("here:1", devices.node_number, devices)


def compare(topology, devices):
    return take_inventory(topology, [described(devices)])


def test_equal_networks_have_no_differences():
    inventory = compare(load_network("usnet"), load_network("usnet"))
    assert (inventory.network, inventory.differences) == (load_network("usnet"), ())


def test_each_difference_is_named_and_only_what_both_allow_is_used():
    topology = replace(
        network_of("a-b:10 b-c:10 c-d:10 d-a:10 a-c:5 e-a", converters="ab", dac="c"),
        modulations=(Modulation("near", 900, 50), Modulation("far", 4000, 10)),
    )
    devices = replace(
        network_of("a-b:70 c-b:10 c>d:10 d-a:10 b-d e-a", converters="b", doc="a"),
        grid=Grid(400, 192_100_000),
        modulations=(Modulation("near", 500, 75), Modulation("new", 1, 1)),
    )
    usable, missing_links, differences, _ = compare(topology, devices)
    assert [(node.kind, node.converter) for node in usable.nodes[:3]] == [
        (Kind.DOC, False),
        (Kind.MC, True),
        (Kind.DAC, False),
    ]
    assert (usable.link("a-b").km, usable.link("b-c").id, usable.link("c-d").directed) == (70, "c-b", True)
    assert (missing_links, usable.grid) == ({"a-c"}, Grid(240, 192_100_000))
    assert usable.modulations == (Modulation("near", 500, 50),)
    for words in (
        "node a is doc on the devices and mc in the topology",
        "node a has a converter only in the topology",
        "node c is mc on the devices",
        "link a-b is 70 km on the devices and 10 km in the topology",
        "between b and c is c-b",
        "link c-d has one fibre on the devices",
        "lack link a-c",
        "only the devices have link b-d",
        "using 240 slots from 192.1 THz",
        "format near is 500 km",
        "lack format far",
        "only the devices have format new",
    ):
        assert sum(words in text for text in differences) == 1, words


@pytest.mark.parametrize("topology", ["usnet", "cost239", "nsfnet", "n6s9"])
@pytest.mark.parametrize("devices", ["usnet", "cost239", "nsfnet", "n6s9"])
def test_another_network_is_refused_though_its_nodes_have_the_same_names(topology, devices):
    if topology == devices:
        assert not compare(load_network(topology), load_network(devices)).differences
    else:
        with pytest.raises(InputError, match="another network"):
            compare(load_network(topology), load_network(devices))


def test_a_grid_with_no_slot_in_common_is_refused():
    with pytest.raises(InputError, match="no slot in common"):
        compare(network_of(RING), replace(network_of(RING), grid=Grid(8, 186_100_000)))


def test_switches_may_describe_only_their_own_links_or_nothing():
    topology = network_of("a-b b-c c-a")
    descriptions = [
        Description(
            node, [node], Network.from_links(link for link in topology.links if node in (link.a, link.b))
        )
        for node in "ab"
    ]
    inventory = take_inventory(topology, [*descriptions, Description("c:1", ["c"], None)])
    assert (inventory.network, inventory.missing_links) == (topology, frozenset())
    assert inventory.differences == (
        "the devices at c:1 describe no network, so the topology is taken on trust",
    )


def test_a_duct_that_only_the_devices_know_is_protected_against():
    devices = Network.from_links([Link("a", "b", 1, risks=["duct"]), Link("b", "c", 1, risks=["duct"])])
    assert compare(network_of("a-b b-c"), devices).network.cuts["risk:duct"] == {"a-b", "b-c"}


def test_devices_that_come_back_less_able_are_not_controlled():
    inventory = compare(network_of(f"{RING} a-c"), network_of(RING))
    assert shortfall(inventory, described(network_of(RING))) is None
    assert shortfall(inventory, described(network_of(f"{RING} a-c"))) is None
    assert "node b is doc" in shortfall(inventory, described(network_of(RING, doc="b")))


def test_of_signal_quality_and_spectrum_the_worse_is_used():
    topology = noisy(network_of(RING), 20).with_regenerators("ab")
    devices = noisy(network_of(RING), 25, margin_db=1, a_b=15).with_regenerators("bc")
    devices = replace(
        devices,
        links=(*devices.links[:3], replace(devices.links[3], unavailable=[Grid().band(0, 4)])),
        grid=Grid(guard_slots=2),
        modes=[replace(devices.modes[0], osnr_db=13)],
    )
    usable, _, differences, _ = compare(topology, devices)
    assert [link.gsnr_db for link in usable.links] == [15, 20, 20, 20] and usable.regenerators == ("b",)
    assert (usable.modes, usable.quality.margin_db, usable.grid.guard_slots) == (devices.modes, 1, 2)
    assert usable.link("d-a").unavailable == devices.link("d-a").unavailable
    for words in (
        "GSNR of link a-b is 15 dB",
        "cannot carry 191.1-191.15 THz",
        "guard",
        "lack mode 400G",
        "margin",
    ):
        assert sum(words in text for text in differences) == 1, words
    assert "going by reach" in " ".join(compare(topology, network_of(RING)).differences)
