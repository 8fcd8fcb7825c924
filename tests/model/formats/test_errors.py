"""A bad file gets a message with its name, line and item, and never a traceback."""

import re
import zipfile
from pathlib import Path

import pytest

from lightgrove.model import InputError
from lightgrove.model.formats import load_network, read_demands, save_network
from lightgrove.model.formats.files import read_document
from lightgrove.model.formats.limits import MAX_BYTES
from tests.model.formats.damage import count_refusals

SAMPLES = Path(__file__).with_name("samples")
KITE = load_network(SAMPLES / "links.csv")


def read(path):
    if path.stem == "demands":
        return read_demands(path, KITE)
    return load_network(SAMPLES / "links.csv", path) if path.stem == "nodes" else load_network(path)


def refusal(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError) as caught:
        read(path)
    assert str(caught.value).startswith(str(path))
    return str(caught.value).removeprefix(str(path))


@pytest.mark.parametrize(
    ("sample", "old", "new", "message"),
    [
        ("links.csv", "1240", "-5", "line 3: link 'Zürich-Le Mans': the length must not be negative"),
        ("links.csv", "1240", "inf", "line 3: link 'Zürich-Le Mans': the length must be a finite number"),
        ("links.csv", "1240", "1e999", "line 3: .* must be a finite number"),
        ("links.csv", "1240", "12 kg", "line 3: .* unknown unit 'kg'"),
        ("links.csv", "1240", "12,5", "line 3: '5' has no header above it"),
        ("links.csv", "1240", '"1240', "line 3: a quotation mark is never closed"),
        ("links.csv", "(km)", "(furlongs)", "line 1: column .* states no unit that is known"),
        ("links.csv", "To,", "Targt,", "line 1: no column 'b'; is it 'Targt'"),
        ("nodes.csv", "dac", "dax", "line 3: node 'Zürich': unknown kind 'dax'; did you mean 'dac'"),
        ("nodes.csv", "Zürich", "Köln", r"line 3: node 'Köln' is repeated \(first on line 2\)"),
        ("nodes.csv", "47.37", "147.37", "line 3: node 'Zürich': .* not on the globe"),
        ("nodes.csv", "Zürich", "Zurich", "lacks 'Zürich', which a link names; did you mean 'Zurich'"),
        ("demands.csv", "sport", "news", r"line 3: demand 'news': its id is repeated \(first on line 2\)"),
        ("demands.csv", ",Málaga,", ",Malaga,", "line 3: demand 'sport': .* did you mean 'Málaga'"),
        ("demands.csv", ",Málaga,", ",Le Mans,", "line 3: .* among its own destinations"),
        ("demands.csv", "37.5", "-1", "line 3: demand 'sport': gbps must be above 0"),
        ("demands.csv", "37.5", "NaN", "line 3: demand 'sport': the bit rate must be a finite number"),
        ("demands.csv", "gbps", "gpbs", "unknown column 'gpbs'; did you mean 'gbps'"),
        ("native.yaml", "km: 1240", "kms: 1240", "line 11: .* unknown key 'kms'; did you mean 'km'"),
        ("native.yaml", "km: 1240", "km: .nan", "line 11: link 'Zürich-Le Mans': .* finite"),
        ("native.yaml", "km: 1240", "km: 1, km: 2", "line 11: key 'km' is repeated"),
        ("native.yaml", "b: Köln", "b: Koln", "line 12: link 'Le Mans-Koln': .* did you mean 'Köln'"),
        ("native.yaml", "{a:", "{id: x, a:", r"line 11: link id 'x' is repeated \(first on line 10\)"),
        ("native.yaml", "version: 1", "version: 2", "format version 2 is unknown"),
        ("native.yaml", "links:", "link:", "unknown key 'link'; did you mean 'links'"),
        ("native.yaml", "    kind: doc", "\tkind: doc", "line 7: not valid YAML: .* in place of a tab"),
        ("native.yaml", "kite", "!!python/name:os.getcwd ''", "line 2: the YAML tag .* is not supported"),
        ("nodelink.json", "1240", "NaN", "line 11: link '1-2': the length must be a finite number"),
        ("nodelink.json", '"id": 1', '"id": 0', "line 5: node '0' is repeated"),
        ("nodelink.json", '"target": 3', '"traget": 3', "line 13: .* no key 'target'; is it 'traget'"),
        ("nodelink.json", "1810}", "1810},", r"line 1[34]: not valid JSON"),
        ("gnpy.json", '"to_node": "f12"', '"to_node": "f12x"', r"line \d+: .* did you mean 'f12'"),
        ("gnpy.json", '"to_node": "g01"', '"to_node": "amp10"', r"line \d+: element 'amp10': lines branch"),
        ("gym.txt", "3 4", "3 5", "line 7: link '3-5': unknown node '5'"),
        ("steiner.stp", "E 3 4 1810\n", "", "line 5: 4 edges are announced, but 3 follow"),
        ("sndlib.txt", "( Köln Zürich )", "( Köln Zurich )", "line 12: link 'L1': .* mean 'Zürich'"),
        ("sndlib.xml", "8.54", "east", "line 6: node 'Zürich': a coordinate must be a finite number"),
        ("zoo.gml", "target 3", "target 9", "line 10: link '2-9': unknown node '9'"),
        ("zoo.graphml", "</graph>", "", "line 16: not valid XML: mismatched tag"),
        ("layers.n2p", '"1810"', '"-1"', "line 17: link '16': the length must not be negative"),
    ],
)
def test_the_message_names_line_item_and_cause(tmp_path, sample, old, new, message):
    text = (SAMPLES / sample).read_text(encoding="utf-8")
    assert old in text
    assert re.search(message, refusal(tmp_path / sample, text.replace(old, new)))


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param("", "the file is empty", id="empty"),
        pytest.param("a;b;km\nA;B;1.200\nB;C;800", "line 2: .* may mean 1200 or 1.200", id="ambiguous"),
        pytest.param("a,b,km\n東京,大阪,1".encode("cp932"), "code page is unclear", id="code page"),
        pytest.param(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file", id="binary"),
        pytest.param(b"\xd0\xcf\x11\xe0 old", "save it as .xlsx", id="xls"),
        pytest.param(
            '// saved\n{"links": []}', "line 1: not valid JSON: it cannot hold comments", id="comment"
        ),
        pytest.param('{"links": [1,\n]}', "not valid JSON: .*comma", id="trailing comma"),
        pytest.param(",A,B\nA,0,-5\nB,5,0", "line 2: link 'A-B': .* must not be negative", id="matrix"),
        pytest.param("a,b\n" * 1_100_000, "more than 1,048,576 rows", id="rows"),
        pytest.param("[" * 100_000, "nested more than 64", id="deep json"),
        pytest.param("links: " + "[" * 70 + "]" * 70, "nested more than 64", id="deep yaml"),
        pytest.param("<a>" * 100_000, "nested more than 64", id="deep xml"),
        pytest.param("graph [ " * 100_000, "nested more than 64", id="deep gml"),
        pytest.param(ALIAS_BOMB + "links: []", "with aliases expanded", id="aliases"),
        pytest.param('<!DOCTYPE g [<!ENTITY e "x">]><graphml>&e;</graphml>', "not expanded", id="entity"),
        pytest.param("999999999\n1\n1 2 3", "more than 100,000 nodes", id="gym count"),
        pytest.param("SECTION Graph\nNodes 99999999999", "more than 100,000 nodes", id="steiner count"),
        pytest.param('{"links": ' + "9" * 5000 + "}", "too many digits", id="digits"),
    ],
)
def test_refusals(tmp_path, content, message):
    assert re.search(message, refusal(tmp_path / "net", content))


def test_size_limits(tmp_path):
    with open(tmp_path / "big", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(tmp_path / "big", "xl/sharedStrings.xml")
    for reader, name in ((load_network, "big"), (read_document, "big"), (load_network, "big.xlsx")):
        with pytest.raises(InputError, match="larger than 64 MiB"):
            reader(tmp_path / name)


def test_mistyped_names(tmp_path):
    for name, message in (
        ("usnt", "did you mean 'usnet'"),
        (SAMPLES / "link.csv", "did you mean 'links.csv'"),
    ):
        with pytest.raises(InputError, match=message):
            load_network(name)
    with pytest.raises(InputError, match="cannot be read"):
        load_network(tmp_path)


WRITTEN = ["own.json", "own.graphml", "own.node-link", "own.xlsx"]


@pytest.mark.parametrize("name", [*sorted(path.name for path in SAMPLES.iterdir()), *WRITTEN])
def test_damage_gives_a_message_or_a_network(tmp_path, name, rounds=200):
    path = tmp_path / name
    if name in WRITTEN:
        save_network(load_network(SAMPLES / "layers.n2p"), path)
    whole = (path if name in WRITTEN else SAMPLES / name).read_bytes()
    assert count_refusals(path, whole, read, rounds) > rounds // 4
