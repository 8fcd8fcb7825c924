"""Transceiver modes, links' own spectrum and GSNR, and a demand's limits on its routes, as files state them."""

import json
from dataclasses import replace

import pytest

from lightgrove.model import OPENROADM_MODES, Book, Grid, InputError, Mode, SignalQuality, verify
from lightgrove.model.formats import load_demands, load_network, load_plans, load_transceivers, save_network
from lightgrove.model.formats.plans import outcome_to_json
from lightgrove.model.formats.ranges import parse_ranges
from lightgrove.model.grid import slot_mask
from lightgrove.proto.convert import network_from, plan_from, plan_message, topology_message
from tests.model.formats.test_other_tools import opened
from tests.model.formats.test_tables import rows_of, saved, workbook
from tests.support import DATA, network_of, noisy


def unavailable(network, link):
    fibre = next(one for one in network.fibres if one.link == link)
    free = ~Book(network).taken(fibre.number)
    return [slot for slot in range(network.grid.slots) if not free & slot_mask(slot, 1)]


@pytest.mark.parametrize(
    ("text", "bands"),
    [
        ("0-3", [(191_100_000, 191_150_000)]),
        ("slot 4; 8..9", [(191_150_000, 191_162_500), (191_200_000, 191_225_000)]),
        ("193.1 to 193.3 THz", [(193_100_000, 193_300_000)]),
        ("below 191.3 THz", [(0, 191_300_000)]),
        ("[[0, 3], [4, 4]]", [(191_100_000, 191_150_000), (191_150_000, 191_162_500)]),
        ([{"thz": [193, 194]}], [(193_000_000, 194_000_000)]),
        ("none", []),
    ],
)
def test_ranges(text, bands):
    assert [one.on(Grid()) for one in parse_ranges(text, "it")] == bands


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("193.1-193.3", "states no unit"),
        ("9-3", "no rising range"),
        ("1550-1560 THz", "is not light"),
        ("193.1 THz", "needs a lower and a higher edge"),
        ("1550-1560 nm", "is no range"),
    ],
)
def test_wrong_ranges(text, why):
    with pytest.raises(InputError, match=why):
        parse_ranges(text, "it")


def test_a_table_gives_each_link_its_slots_its_taken_spectrum_and_its_gsnr(tmp_path):
    text = "From,To,km,Slots,Occupied (THz),GSNR (dB)\nA,B,9,8,,21.5\nB,C,9,12,191.11-191.13,\nC,A,9,12,,19\n"
    network = opened(tmp_path, text)
    assert network.grid.slots == 12 and [link.gsnr_db for link in network.links] == [21.5, None, 19]
    assert [unavailable(network, link) for link in ("A-B", "B-C", "C-A")] == [[8, 9, 10, 11], [0, 1, 2], []]


def test_the_grid_grows_to_hold_the_l_band_and_the_gap_is_unavailable(tmp_path):
    network = opened(tmp_path, "a,b,bands\nA,B,186.1-190.1 THz; 191.1-195.1 THz\nB,C,191.1-195.1 THz\n")
    assert network.grid == Grid(720, 186_100_000)
    assert (unavailable(network, "A-B"), unavailable(network, "B-C")) == ([*range(320, 400)], [*range(400)])


def test_a_link_has_what_both_its_directions_have(tmp_path):
    links = [{"src": 0, "dst": 1, "slots": 8}, {"src": 1, "dst": 0, "slots": 6}]
    links += [{"src": 1, "dst": 2, "slots": 8}, {"src": 2, "dst": 1, "slots": 8}]
    assert unavailable(opened(tmp_path, {"links": links}), "0-1") == [6, 7]


def test_a_narrower_amplifier_in_a_gnpy_network(tmp_path):
    elements = [
        {"uid": "A", "type": "Roadm", "params": {"design_bands": [{"f_min": 191.1e12, "f_max": 191.3e12}]}},
        {"uid": "amp", "type": "Edfa", "params": {"f_min": 191.15e12, "f_max": 196e12}},
        {"uid": "B", "type": "Roadm"},
    ]
    connections = [{"from_node": "A", "to_node": "amp"}, {"from_node": "amp", "to_node": "B"}]
    network = opened(tmp_path, {"elements": elements, "connections": connections})
    assert (network.grid.slots, unavailable(network, "A-B")) == (16, [0, 1, 2, 3])


def everything():
    network = noisy(network_of("s-d s-m m-d"), 14, margin_db=0.5).with_regenerators("m")
    first = replace(network.links[0], unavailable=[(0, 191_200_000), Grid().band(20, 2)], split_osnr_db=30)
    return replace(network, grid=Grid(guard_slots=1), links=(first, *network.links[1:]))


@pytest.mark.parametrize("format", ["yaml", "json", "graphml", "node-link", "xlsx", "csv"])
def test_every_writer_keeps_them(tmp_path, format):
    save_network(network := everything(), tmp_path / "net", format)
    again = load_network(tmp_path / "net")
    assert again.links == network.links and (format == "csv" or again.regenerators == ("m",))
    assert format in ("xlsx", "csv") or again == replace(network, name=again.name)


def test_a_stored_plan_with_regenerators_and_limits_on_routes():
    network, stored = everything(), load_plans(DATA / "plan-v2-regenerators.json")
    (plan,) = stored.plans
    assert (plan.regenerators, plan.request.max_latency_ms, verify(network, [plan])) == (1, 2, [])
    assert [error.reason for error in stored.blocked.values()] == ["LATENCY_LIMIT"]
    document = outcome_to_json(stored, network)
    assert (document["version"], document["sessions"][0]["gsnr_db"]) == (2, {"d": 13.97})
    assert [hop.get("regenerated") for hop in document["sessions"][0]["cuts"]["s-d"]] == [None, True]
    assert plan_from(plan_message(plan, 1)) == plan and network_from(topology_message(network)) == network


ZR = (Mode("ZR", 400, 6, 26),)
GNPY_EQUIPMENT = {
    "SI": [{"sys_margins": 2}],
    "Roadm": [{"add_drop_osnr": 33}],
    "Transceiver": [
        {
            "type_variety": "t",
            "mode": [{"format": "ZR", "bit_rate": 4e11, "min_spacing": 7e10, "OSNR": 26, "cost": 1}],
        }
    ],
}


@pytest.mark.parametrize(
    "content",
    [
        "name,gbps,ghz,osnr_db\nZR,400,75,26\nTotal,400,75,26\n",
        "Mode;Line rate (Tb/s);Slots;Required OSNR (dB)\nZR;0,4;6;26\n",
        workbook(Modes=rows_of("name,gbps,ghz,osnr_db\nZR,400,75,26")),
        "- {name: ZR, gbps: 400G, slots: 6, osnr_db: 26 dB}\n",
        json.dumps({"transceivers": [{"name": "ZR", "gbps": 400, "ghz": 75, "osnr_db": 26}]}),
        json.dumps(GNPY_EQUIPMENT),
    ],
    ids=["csv", "headers", "xlsx", "yaml", "json", "gnpy"],
)
def test_files_of_modes(tmp_path, content):
    assert load_transceivers(saved(tmp_path, content)).modes == ZR


def test_gnpys_margin_is_taken_and_the_rest_is_named(tmp_path):
    _, quality, notes = load_transceivers(saved(tmp_path, json.dumps(GNPY_EQUIPMENT)))
    assert SignalQuality(**quality) == SignalQuality(2, 33) and "'cost'" in " ".join(notes)
    assert opened(tmp_path, "transceivers: openroadm\nlinks: [{a: A, b: B}]\n").modes == OPENROADM_MODES


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("name,gbps,osnr_db\nZR,400,26\n", r"line 2: its width \(slots or ghz\) is missing"),
        ("name,gbps,ghz,slots,osnr_db\nZR,400,75,4,26\n", "line 2: its slots and ghz disagree"),
        ("name,gbps,ghz,osnr_db\nZR,400,75,26\nZR,200,50,20\n", "'ZR' is repeated"),
        ("name,gbps,ghz,osnr_db\nZR,400,75,nan\n", "line 2: its required OSNR"),
        ("name,gbps,ghz,osnr_db\n", "no transceiver mode"),
        ("- {name: ZR, gbps: 400, slots: 6, osnr_db: 26, baud: 60}\n", "'baud'"),
    ],
)
def test_wrong_files_of_modes(tmp_path, content, why):
    with pytest.raises(InputError, match=why):
        load_transceivers(saved(tmp_path, content))


def test_demand_columns(tmp_path):
    text = "From,To,Avoid nodes,Excluded links,Max latency (us)\ns,d,m,d-s,1500\ns,m,,,\n"
    first, second = load_demands(saved(tmp_path, text), everything())
    assert (first.exclude, first.max_latency_ms) == (("m", "d-s"), 1.5)
    assert (second.exclude, second.max_latency_ms) == (None, None)
    with pytest.raises(InputError, match=r"line 2.*exclude: 'q'"):
        load_demands(saved(tmp_path, text.replace("d-s", "q")), everything())
