"""Which field a header stands for, and what becomes of the cells below it."""

import pytest

from lightgrove.model import InputError, Link, Network
from lightgrove.model.formats import load_network, save_network
from lightgrove.model.formats.schemas import DEMANDS, LINKS
from tests.model.formats.test_tables import rows_of, saved, workbook


@pytest.mark.parametrize(
    ("schema", "field", "headers"),
    [
        (
            LINKS,
            "a",
            "A-End|End A|Site A name|From (site)|Nó A|Nodo de origen|Nœud source|Startknoten|srcnode",
        ),
        (LINKS, "b", "Z-End|End 2|Nó de destino|Site d'arrivée|Zielknoten|Knoten B|endb|remoteNode"),
        (LINKS, "km", "Duct length (km)|Streckenlänge [km]|Longitud|Distância|Length/km|lengthKm|Fibre km"),
        (
            LINKS,
            "risks",
            "SRLG_IDs|Shared-risk link group(s)|SRG|srlg2|Conduit No.|Grupo de riesgo|Risikogruppe",
        ),
        (
            LINKS,
            None,
            "Duct type|No. of SRLGs|Risk level|Loss (dB/km)|Cost per km|Max reach (km)|Wavelength|Date|Port A",
        ),
        (
            DEMANDS,
            "gbps",
            "Demand [Gb/s]|Bit-rate|Required capacity|Débit (Gbit/s)|Ancho de banda|Datenrate|Demand size",
        ),
        (
            DEMANDS,
            "destinations",
            "Receiver 1|Receiver A|dest_2|2nd destination|Destination.1|List of receivers|Empfänger",
        ),
        (DEMANDS, "id", "Demand ID|route id|Session name"),
        (
            DEMANDS,
            None,
            "Baud rate|Arrival rate|Number of destinations|Destination port|routing: disjoint from|Service",
        ),
    ],
)
def test_headers_match_by_their_words(schema, field, headers):
    for header in headers.split("|"):
        assert getattr(schema.column(header), "field", None) == field, header


@pytest.mark.parametrize(
    ("cell", "groups"),
    [
        *(
            (cell, ("7", "11"))
            for cell in ("7;11", "7, 11", "7 11", "7/11", "[7 11]", "(7, 11)", "{7, 11}", "7.0|11.0")
        ),
        *((cell, ()) for cell in ("-", "N/A", "none", "nan", "[]", "set()")),
        ("['old, north', \"it's\"]", ("old, north", "it's")),
        ("[np.int64(7), np.str_('x')]", ("7", "x")),
        ("Duct 1 Duct 2", ("Duct 1", "Duct 2")),
        ("D1 & D2", ("D1", "D2")),
        *((cell, (cell,)) for cell in ("Duct 12", "A4/12", "(old) duct (east)", "07")),
    ],
)
def test_lists_of_risk_groups(tmp_path, cell, groups):
    quoted = cell.replace('"', '""')
    assert load_network(saved(tmp_path, f'a,b,SRLG\nA,B,"{quoted}"')).links[0].risks == groups


def test_csv_keeps_risk_groups_that_look_like_lists(tmp_path):
    groups = ["-", "7 11", "a;b", "[x]", "7.0", "yes", 'é"']
    network = Network.from_links(Link("hub", str(n), 1, risks=[group]) for n, group in enumerate(groups))
    save_network(network, tmp_path / "net.csv")
    assert load_network(tmp_path / "net.csv").links == network.links


def described(network):
    return " ".join(
        f"{link.a}{'>' if link.directed else '-'}{link.b}:{link.km}{''.join(f'/{risk}' for risk in link.risks)}"
        for link in network.links
    )


@pytest.mark.parametrize(
    ("text", "links", "note"),
    [
        ("a,b,km,SRLG 1,SRLG 2,Duct\nA,B,1,7,,d\nB,C,1,8,7,", "A-B:1/7/d B-C:1/8/7", None),
        ("a,b,km,Duct N,Duct 2\nA,B,1,,x\nB,C,1,,no", "A-B:1/Duct 2 B-C:1", "marked in column 'Duct 2'"),
        ("a,b,km,SRG 1,SRG 2\nA,B,1,1,0\nB,C,1,0,1", "A-B:1/SRG 1 B-C:1/SRG 2", "marked in column"),
        ("a,b,km,SRG\nA,B,1,1\nB,C,1,0", "A-B:1/1 B-C:1/0", None),
        ("a,b,km,duct\nA,B,1,Rail\nB,C,1,rail", "A-B:1/Rail B-C:1/rail", "read as two risk groups"),
        ("a,b,km,duct\nA,B,1,rail\nB,C,1,rail road", "A-B:1/rail B-C:1/rail road", "separate several"),
        ("De,A,Longitud\nX,Y,3", "X-Y:3", None),
        ("a,b,Length,Unit\nA,B,500,m\nB,C,2,km\nC,D,3,", "A-B:0.5 B-C:2 C-D:3", None),
        ("a,b,Length,Unit\nA,B,500,rack 4", "A-B:500", "link column 'Unit'"),
        ("a,b,Air distance (km),Fibre (km)\nA,B,5,7", "A-B:7", "not from 'Air distance (km)'"),
        ("a,b,Spans,Span length\nA,B,3,80", "A-B:240", "times 'Spans'"),
        ("a,b,Span 1 (km),Span 2 (km)\nA,B,10,0.5", "A-B:10.5", "the sum of"),
        ("a,b,km east,km west\nA,B,10,12", "A-B:12", "the longest of"),
        ("a,b,km,Direction\nA,B,1,one-way\nB,A,1,→\nB,C,2,both\nC,D,3,<-", "A-B:1 B-C:2 D>C:3", "one-way"),
        ("a,b,km,Bidirectional\nA,B,1,yes\nB,A,1,yes\nB,C,2,no", "A-B:1 B>C:2", "one-way"),
        ("a,b,km,Direction\nA,B,1,East", "A-B:1", "link column 'Direction'"),
        ("a,b,km,Band\nA,B,1,C\nA,B,1,L", "A-B:1 A-B:1", "several bands"),
        ("a,b,km\nA,B,900000\nname,lat,lon\nA,50,8\nB,51,9", "A-B:900000", "far above the great-circle"),
    ],
)
def test_columns_of_links(tmp_path, text, links, note):
    network = load_network(saved(tmp_path, text))
    assert described(network) == links
    assert note in " ".join(network.notes) if note else not network.notes


def test_a_unit_may_not_contradict_its_header(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .* the unit 'm' contradicts the header 'km'"):
        load_network(saved(tmp_path, "a,b,km,unit\nA,B,500,m"))


def test_columns_can_be_chosen(tmp_path):
    path = saved(tmp_path, "Here;There;Reel (m);km;Bridge;Tunnel\nA;B;2500;9;b1;t1")
    network = load_network(
        path, columns={"a": "Here", "b": "there", "km": "Reel", "risks": ["Bridge", "Tunnel"]}
    )
    assert (described(network), network.notes) == ("A-B:2.5/b1/t1", ("not read: link column 'km'",))
    graph = '{"nodes": [{"id": 1, "site": "A"}, {"id": 2}], "links": [{"p": 1, "q": 2, "km": 1, "reel": 4}]}'
    network = load_network(saved(tmp_path, graph), columns={"a": "p", "b": "q", "km": "reel", "name": "site"})
    assert described(network) == "A-2:4"


@pytest.mark.parametrize(
    ("title", "rows", "is_read"),
    [
        ("Metro", "a,b,km\nB,C,2", True),
        ("More links", "from,to,length\nB,C,2", True),
        ("More links", "a,b,km\nB,C,2\nB,A,1", False),
        ("Planned links", "a,b,km\nB,C,2", False),
        ("Demands", "a,b,km\nB,C,2", False),
        ("Equipment", "a,b,gain\nB,C,2", False),
    ],
)
def test_further_sheets_of_links(tmp_path, title, rows, is_read):
    network = load_network(
        saved(tmp_path, workbook(Links=rows_of("a,b,km\nA,B,1"), **{title: rows_of(rows)}))
    )
    assert described(network) == "A-B:1" + " B-C:2" * is_read
    assert (f"not read: sheet {title!r}" in network.notes) != is_read
