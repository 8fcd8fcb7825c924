"""`lightgrove topology`, run as a user would."""

import pytest

from lightgrove.model.formats import load_network
from tests.support import ROOT, lightgrove, lightgrove_json

SAMPLES = ROOT / "tests/model/formats/samples"


def test_show_json(tmp_path):
    shown = lightgrove("topology", "show", "n6s9", "--splitter-count", 2, "--others", "doc", "--json").stdout
    (tmp_path / "again.json").write_text(shown)
    document = lightgrove_json("topology", "show", tmp_path / "again.json")
    kinds = {node["name"]: node["kind"] for node in document["nodes"]}
    assert kinds == {"1": "doc", "2": "doc", "3": "mc", "4": "mc", "5": "doc", "6": "doc"}
    assert document["links"][0] == {
        "id": "1-2",
        "a": "1",
        "b": "2",
        "km": 390,
        "cost": 390,
        "directed": False,
        "gsnr_db": 22.94,
        "split_osnr_db": 32,
    }


def test_show_says_where_lengths_came_from():
    done = lightgrove("topology", "show", SAMPLES / "zoo.gml")
    assert "kite: 4 nodes, 4 links, 2939 km" in done.stdout
    assert "Le Mans-Málaga" in done.stdout
    assert "great-circle" in done.stderr


def test_check_names_what_to_fix():
    text = lightgrove("topology", "check", SAMPLES / "layers.n2p", status=1).stdout
    for finding in (
        "Le Mans-Málaga cuts off Málaga",
        "losing Le Mans cuts off Málaga",
        "srg40 cuts off Köln",
    ):
        assert finding in text
    report = lightgrove_json("topology", "check", SAMPLES / "layers.n2p", status=1)
    assert report["bridges"] == [{"link": "Le Mans-Málaga", "isolates": ["Málaga"]}]
    assert [pair["destination"] for pair in report["unprotectable_pairs"]] == ["Málaga"] * 3


def test_check_finds_pairs_out_of_reach(tmp_path):
    (tmp_path / "ring.csv").write_text("a,b,km\nA,B,100\nB,C,2000\nC,A,2500\n")
    text = lightgrove("topology", "check", tmp_path / "ring.csv").stdout
    assert "1 of 3 pairs cannot be protected by any modulation" in text
    assert "A to B is 4500 km when link A-B is cut" in text
    lightgrove("topology", "check", tmp_path / "ring.csv", "--strict", status=1)


def test_check_respects_one_way_links(tmp_path):
    (tmp_path / "ring.csv").write_text("a,b,km,directed\nA,B,1,no\nB,C,1,no\nC,A,1,yes\n")
    report = lightgrove_json("topology", "check", tmp_path / "ring.csv", status=1)
    pairs = {pair["source"] + pair["destination"] for pair in report["unprotectable_pairs"]}
    assert (report["bridges"], pairs) == ([], {"AB", "AC", "BC"})


def test_check_passes_a_sound_network():
    assert "within reach" in lightgrove("topology", "check", "usnet-short", "--strict").stdout


@pytest.mark.parametrize(
    ("name", "flags", "start"),
    [
        ("net.yml", (), "version"),
        ("net.graphml", (), "<?xml"),
        ("net.json", ("--format", "node-link"), '{\n  "dir'),
    ],
)
def test_convert(tmp_path, name, flags, start):
    lightgrove(
        "topology", "convert", SAMPLES / "gnpy.json", "--splitters", "Le Mans", tmp_path / name, *flags
    )
    assert (tmp_path / name).read_text(encoding="utf-8").startswith(start)
    assert load_network(tmp_path / name) == load_network(SAMPLES / "gnpy.json").with_splitters(["Le Mans"])


def test_convert_says_what_csv_loses():
    done = lightgrove("topology", "convert", "n6s9", "--format", "csv")
    assert done.stdout.startswith("a,b,km,gsnr_db,split_osnr_db\n1,2,390,22.94,32\n")
    assert "csv holds only links" in done.stderr


def test_bad_input_leaves_the_output_alone(tmp_path):
    (tmp_path / "bad.csv").write_text("a,b,km\nA,B,-1\n")
    (tmp_path / "net.yaml").write_text("kept")
    done = lightgrove("topology", "convert", tmp_path / "bad.csv", "-o", tmp_path / "net.yaml", status=2)
    assert "bad.csv, line 2: link 'A-B'" in done.stderr
    assert (tmp_path / "net.yaml").read_text() == "kept"


def test_generate(tmp_path):
    command = ("topology", "generate", "--nodes", 12, "--links", 30, "--one-way", 20, "--seed", 3)
    flags = ("--splitter-count", 4, "--others", "doc", "--converters")
    lightgrove(*command, *flags, "-o", tmp_path / "net.yaml")
    assert lightgrove(*command, *flags).stdout == (tmp_path / "net.yaml").read_text()
    network = load_network(tmp_path / "net.yaml")
    assert (len(network.links), sum(link.directed for link in network.links)) == (30, 6)
    assert (
        sorted((node.kind, node.converter) for node in network.nodes)
        == [("doc", False)] * 8 + [("mc", True)] * 4
    )
