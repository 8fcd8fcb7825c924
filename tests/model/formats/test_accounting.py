"""Whatever is added to a file changes what is read, or is named in a note or an error."""

import json
import random
from pathlib import Path

import pytest

from lightgrove.model import InputError, Link, Network
from lightgrove.model.formats import load_network, read_demands
from lightgrove.model.formats.schemas import DEMANDS, LINKS, NODES
from tests.model.formats.test_tables import rows_of, saved, workbook, written
from tests.support import DATA

SAMPLES = Path(__file__).with_name("samples")
RING = Network.from_links(Link(a, b, 10) for a, b in ("PQ", "QR", "RS", "SP"))
TABLES = {
    LINKS: "From,To,Length\nP,Q,10\nQ,R,20\nR,P,30",
    NODES: "Site,x,y\nP,1,1\nQ,2,2\nR,3,3",
    DEMANDS: "From,To\nP,Q\nQ,R\nR,P",
}
# No column of these is a field's default throughout, which would be read and change nothing.
CELLS = [
    ("17", "23", "41"),
    ("oak", "elm", "oak"),
    ("S", "S", "S"),
    ("yes", "no", "yes"),
    ("m", "km", "mi"),
    ("one-way", "both", "<-"),
    ("shared", "none", "shared"),
    ("dac", "doc", "dac"),
    ("[1, 2]", "[3, 4]", "[5, 6]"),
]


def random_header(rng, schema):
    field = rng.choice(list(schema.fields.values()))
    words = [rng.choice(list(field.name_ranks))] if rng.random() < 0.8 else []
    others = rng.choice([sorted(field.allowed), sorted(schema.vocabulary), ["owner", "2", "(old)", "Größe"]])
    words += rng.sample(others, min(len(others), rng.choice([0, 1, 1, 2]) or not words))
    rng.shuffle(words)
    return rng.choice([str.lower, str.upper, str.title])(rng.choice([" ", "_", "-"]).join(words))


def read(tmp_path, schema, content):
    if schema is DEMANDS:
        return read_demands(saved(tmp_path, content), RING)[:2]
    if schema is NODES:
        (tmp_path / "links").write_text(TABLES[LINKS])
        network = load_network(tmp_path / "links", saved(tmp_path, content))
    else:
        network = load_network(saved(tmp_path, content))
    return network, network.notes


def assert_accounted_for(header, before, read_again):
    """Returns how: by a change, a note or an error."""
    try:
        after, notes = read_again()
    except InputError:
        return "error"
    assert after != before or any(repr(header) in note or f"{header!r}," in note for note in notes), (
        header,
        notes,
    )
    return "change" if after != before else "note"


@pytest.mark.parametrize("schema", TABLES, ids=lambda schema: schema.name)
def test_any_added_column(tmp_path, schema):
    before, _ = read(tmp_path, schema, TABLES[schema])
    outcomes = []
    for seed in range(220):
        rng = random.Random(seed)
        rows, header = rows_of(TABLES[schema]), random_header(rng, schema)
        place = rng.randint(0, len(rows[0]))
        for row, cell in zip(rows, (header, *rng.choice(CELLS)), strict=True):
            row.insert(place, cell)
        content = written(rows) if seed % 30 else workbook(Data=rows)
        outcomes.append(assert_accounted_for(header, before, lambda c=content: read(tmp_path, schema, c)))
    assert outcomes.count("change") > 7 and outcomes.count("note") > 37


@pytest.mark.parametrize(("part", "schema"), [("links", LINKS), ("nodes", NODES), ("graph", LINKS)])
def test_any_added_attribute(tmp_path, part, schema):
    def document():
        links = [{"source": a, "target": b, "length": 9} for a, b in ("PQ", "QR", "RP")]
        return {"graph": {}, "nodes": [{"id": name} for name in "PQR"], "links": links}

    before, _ = read(tmp_path, LINKS, json.dumps(document()))
    outcomes = []
    for seed in range(100):
        rng, changed = random.Random(seed), document()
        key, items = random_header(rng, schema), [changed[part]] if part == "graph" else changed[part]
        if key not in items[0]:
            for item, cell in zip(items, rng.choice(CELLS), strict=False):
                item[key] = cell
            outcomes.append(
                assert_accounted_for(key, before, lambda c=changed: read(tmp_path, LINKS, json.dumps(c)))
            )
    assert outcomes.count("note") > 37


@pytest.mark.parametrize(
    ("path", "old", "new"),
    [
        (SAMPLES / "zoo.gml", "target 3", "target 3 Surplus 1"),
        (SAMPLES / "zoo.graphml", "</graph>", '<data key="Surplus">1</data></graph>'),
        (SAMPLES / "gnpy.json", '"uid":', '"Surplus": 1, "uid":'),
        (SAMPLES / "gnpy.json", '"to_node":', '"Surplus": 1, "to_node":'),
        (SAMPLES / "flexnetsim.json", '"nodes":', '"Surplus": [1], "nodes":'),
        (SAMPLES / "layers.n2p", "<link ", '<link Surplus="1" '),
        (SAMPLES / "sndlib.xml", "</link>", "<Surplus>1</Surplus></link>"),
        (SAMPLES / "sndlib.txt", "LINKS (", "SURPLUS (\n x\n)\nLINKS ("),
        (SAMPLES / "steiner.stp", "EOF", "SECTION Surplus\nEND\nEOF"),
        (DATA / "files/simulator.xml", "<link ", '<link Surplus="1" '),
        (DATA / "files/onos-ports-in-ends.json", '"name":', '"Surplus": 1, "name":'),
        (DATA / "files/ietf-network.json", '"link-id":', '"x:y": {"Surplus": 1}, "link-id":'),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_every_reader_names_what_it_skips(tmp_path, path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    network = load_network(saved(tmp_path, text.replace(old, new)))
    assert network.links == load_network(path).links
    assert network.notes[-1].startswith("not read: ") and "surplus" in network.notes[-1].lower()


def test_cells_outside_the_table(tmp_path):
    rows = rows_of("A title\nC,D,5\n,a,b,km\n0,A,B,1,,spare")
    (note,) = load_network(saved(tmp_path, workbook(Links=rows, Costs=[["x"]]))).notes
    assert note == "not read: unheaded link columns 'A', 'F'; 'Links' line 2; sheet 'Costs'"
    three_tables = "a,b,km\nA,B,1\nname,kind\nA,mc\nB,dac\nfrom,to,gbps\nA,B,100"
    assert load_network(saved(tmp_path, three_tables)).notes == ("not read: lines 6, 7",)
