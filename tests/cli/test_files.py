"""Files as users bring them, through the commands. Each once lost data in silence, or was refused."""

import json
import shlex
import signal
from typing import NamedTuple

import pytest

from lightgrove.cli.main import main
from tests.support import DATA


class Done(NamedTuple):
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def run(capsys, monkeypatch):
    """Run a command in this process, in the folder of the files."""
    monkeypatch.chdir(DATA / "files")
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(command, status=0):
        found = main(shlex.split(command))
        done = Done(*capsys.readouterr())
        assert found == status, done
        return done

    return run


TRIANGLE = "Ash-Birch:120 Birch-Cedar:90 Cedar-Ash:150"
SQUARE = "0-1:None 1-2:None 2-3:None 3-0:None"


@pytest.mark.parametrize(
    ("file", "links", "note"),
    [
        (
            "length-span-beats-total.csv",
            "Ash-Birch:800 Birch-Cedar:400 Cedar-Ash:900",
            "not from 'Span length",
        ),
        (
            "length-below-great-circle.gml",
            "Ash-Birch:0.61 Birch-Cedar:0.47 Cedar-Ash:0.55",
            "far below the great",
        ),
        ("gnpy-amplifier-sites.xlsx", "Ash-Birch:115 Birch-Cedar:102 Cedar-Ash:99", "'Hut', 'Splice'"),
        ("gnpy-east-west.xlsx", TRIANGLE.replace("120", "122"), "the longer counts"),
        ("links-on-two-sheets.xlsx", f"{TRIANGLE} Cedar-Elm:12 Elm-Fir:9 Fir-Ash:14", "'Metro links'"),
        ("links-with-slots.csv", "A-B:80 B-C:80 C-A:80", ""),
        ("onos-ports-in-ends.json", TRIANGLE, "link attribute 'type'"),
        ("matrix-after-two-counts.txt", "0-1:None 0-3:None 1-2:None 2-3:None", "adjacency matrix"),
        ("matrix-after-count.txt", "0-1:120 0-3:110 1-2:90 2-3:150", "matrix of lengths"),
        ("matrix-named.csv", "Ash-Birch:120 Ash-Elm:110 Birch-Cedar:90 Cedar-Elm:150", "matrix of lengths"),
        ("trailing-tab.txt", "1-2:120 2-3:90 3-1:150", "no header"),
        ("counted-list-without-lengths.txt", SQUARE, "'4 4' was read as the number of nodes"),
        ("plain-edge-list.txt", SQUARE, "no header"),
        ("old-excel.xls", TRIANGLE, ""),
        ("portuguese-header.csv", TRIANGLE, ""),
        ("source-destination.json", TRIANGLE, "once in each direction"),
        ("simulator.xml", "0-1:120 1-2:90 2-0:150", "'weight' was read"),
        ("ietf-network.json", "Ash-Birch:None Birch-Cedar:None Cedar-Ash:None", "no length"),
    ],
)
def test_topologies(run, file, links, note):
    done = run(f"topology show {file} --json")
    assert [f"{link['id']}:{link['km']}" for link in done.json["links"]] == links.split()
    assert {node["name"] for node in done.json["nodes"]} == {
        link[end] for link in done.json["links"] for end in "ab"
    }
    assert not any(link["directed"] for link in done.json["links"])
    assert note in done.err if note else not done.err


@pytest.mark.parametrize(
    "file", ["risk-header-srlg-id.csv", "risk-list-in-brackets.csv", "risk-srlg-attribute.json"]
)
def test_no_spare_shares_a_duct(run, file):
    (blocked,) = run(f"route {file} --source Ash --to Birch --risks --json", 1).json["blocked"]
    assert blocked["reason"] == "NO_DISJOINT_PATH" and "group 7" in blocked["detail"]


def test_a_dash_is_no_risk_group(run):
    (session,) = run("route risk-dash-means-none.csv --source Ash --to Birch --risks --json").json["sessions"]
    assert list(session["cuts"]) == ["Ash-Birch"]


@pytest.mark.parametrize(
    ("file", "name"), [("demand-header-demand-gbps.csv", "d0"), ("demand-header-path-bandwidth.csv", "r7")]
)
def test_a_bit_rate_is_held_to_its_reach(run, file, name):
    (blocked,) = run(f"route long-ring.csv --demands {file} --algorithm dsh --json", 1).json["blocked"]
    assert (blocked["id"], blocked["reason"]) == (name, "OUT_OF_REACH")


@pytest.mark.parametrize(
    ("topology", "file", "session"),
    [
        ("ring.csv", "demand-column-per-receiver.csv", ["tv", "Ash", ["Birch", "Cedar", "Elm"], 100]),
        ("ring.csv", "demand-python-list.csv", ["tv", "Ash", ["Birch", "Cedar"], 100]),
        ("ring.csv", "demand-row-per-receiver.csv", ["tv", "Ash", ["Birch", "Cedar"], 100]),
        ("sndlib-demands.txt", "sndlib-demands.txt", ["D1", "Ash", ["Cedar"], 40]),
    ],
)
def test_every_receiver_is_served(run, topology, file, session):
    (found,) = run(f"route {topology} --demands {file} --algorithm dsh --json").json["sessions"]
    assert [found[key] for key in ("id", "source", "destinations", "gbps")] == session
    assert {hop["to"] for hop in found["working"] if hop["drop"]} == set(session[2])


def test_a_formula_with_no_value_is_refused(run):
    assert "cell D2 is a formula" in run("route n6s9 --demands demand-formula-without-value.xlsx", 2).err


def test_each_row_has_its_own_protection_and_priority(run):
    done = run("route ring.csv --demands demand-protection-column.csv --protection shared --nodes --json")
    found = [
        (one["protection"], one["priority"], one["nodes"], bool(one["cuts"])) for one in done.json["sessions"]
    ]
    assert found == [("none", 1, False, False), ("dedicated", 5, True, True)]
    assert "goes before --protection shared for 2 demands" in done.err
    assert "--nodes has no effect on 1 demand" in done.err


def test_plan_keeps_to_each_links_slots_and_each_rows_constraints(run):
    done = run("plan links-with-slots.csv --demands demand-constraints.csv --iterations 0 --json", 1)
    assert [one["protection"] for one in done.json["sessions"]] == ["none", "dedicated"]
    hops = [
        hop
        for one in done.json["sessions"]
        for state in (one["working"], *one["cuts"].values())
        for hop in state
    ]
    assert {hop["slot"] for hop in hops if hop["link"] == "A-B"} == {0}
    (blocked,) = done.json["blocked"]
    assert (blocked["id"], blocked["reason"]) == ("d2", "NO_DISJOINT_PATH") and "excluded" in blocked[
        "detail"
    ]
    assert "not read" not in done.err
    assert "d2 A B - shared 5 C 0.6" in " ".join(
        run("demands show links-with-slots.csv demand-constraints.csv").out.split()
    )


def test_show_says_which_column_was_taken(run, tmp_path):
    lines = [
        line.split(None, 1) for line in run("topology show length-span-beats-total.csv").out.splitlines()
    ]
    assert ["links.km", "Total length (km)"] in [[word.strip() for word in line] for line in lines]
    done = run(
        "topology show length-span-beats-total.csv --columns 'km=span length,cost=Total length' --json"
    )
    assert [(link["km"], link["cost"]) for link in done.json["links"]] == [(80, 800), (80, 400), (75, 900)]
    assert done.json["columns"]["links.km"] == ["Span length (km)"]
    (tmp_path / "shown.json").write_text(done.out)
    assert run(f"topology show {tmp_path / 'shown.json'} --json").json["links"] == done.json["links"]


def test_demands_show(run):
    text = " ".join(run("demands show ring.csv demand-column-per-receiver.csv").out.split())
    assert "demands.destinations destination, destination 2, destination 3" in text
    assert "tv Ash Birch, Cedar, Elm 100" in text
    shown = run(
        "demands show ring.csv --demands demand-protection-column.csv --columns gbps=priority,id= --json"
    ).json
    assert [(one["id"], one["gbps"], one["priority"]) for one in shown["demands"]] == [
        ("d0", 1, 0),
        ("d1", 5, 0),
    ]
    assert shown["notes"] == ["not read: demand columns 'id', 'gbps'"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ring.csv --columns km", "takes FIELD=HEADER"),
        ("ring.csv --columns risk=km", "unknown field 'risk'; did you mean 'risks'"),
        (
            "risk-header-srlg-id.csv --columns risks=SRGL",
            "no column 'SRGL' for links.risks; did you mean 'SRLG ID'",
        ),
        ("ring.csv --columns gbps=km", "demands.gbps needs a file of demands"),
        ("ring.csv --columns cost=km,cost=a", "cost takes one column"),
        ("ring.csv --columns direction=km", "'km' cannot be read as links.direction"),
        ("ring.csv --columns kind=Type", "no table of nodes"),
        ("n6s9 --columns km=cost", "no table of links"),
    ],
)
def test_a_choice_of_column_is_never_ignored(run, arguments, message):
    assert message in run(f"topology show {arguments}", 2).err
