"""Links, nodes and demands as people and spreadsheets save them."""

import csv
import io
import unicodedata
from pathlib import Path

import openpyxl
import pytest

from lightgrove.model import InputError, Link, Network, Request
from lightgrove.model.formats import (
    demands_csv,
    load_demands,
    load_network,
    read_demands,
    save_network,
    split_names,
)
from lightgrove.model.formats.delimited import csv_text

SAMPLES = Path(__file__).with_name("samples")
KITE = load_network(SAMPLES / "links.csv")
READERS = {
    "links": lambda path: load_network(path).links,
    "nodes": lambda path: load_network(SAMPLES / "links.csv", node_table=path).nodes,
    "demands": lambda path: read_demands(path, KITE).requests,
}


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def written(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(
                [float(cell) if cell.lstrip("-").replace(".", "").isdigit() else cell for cell in row]
            )
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def with_decimal_commas(text):
    return written([[cell.replace(".", ",") for cell in row] for row in rows_of(text)], delimiter=";")


SAVED_AS = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac_roman")
    },
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": with_decimal_commas,
    "sep line": lambda text: "sep=;\n" + with_decimal_commas(text),
    "quoted": lambda text: written(rows_of(text), quoting=csv.QUOTE_ALL),
    "capitals": lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
    "title": lambda text: "Links from A to B; 2025,,\n\n" + text,
    "title like yaml": lambda text: "links:\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "stray spaces": lambda text: text.replace(",", " , ").replace("Le Mans", "Le\xa0Mans"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "reordered": lambda text: written(["", *row[::-1], "remark"] for row in rows_of(text)),
    "total": lambda text: text + "Total,,\n",
    "xlsx": lambda text: workbook(Cover=[["Our network"]], Data=[["A title"], [], *rows_of(text)]),
}


def saved(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("table", READERS)
def test_same_result_however_saved(tmp_path, table, form):
    clean = SAMPLES / f"{table}.csv"
    other = saved(tmp_path, SAVED_AS[form](clean.read_text(encoding="utf-8")))
    assert READERS[table](other) == READERS[table](clean)


def test_the_clean_tables():
    assert READERS["demands"](SAMPLES / "demands.csv") == [
        Request("Köln", ["Zürich", "Le Mans"], 100, "news"),
        Request("Le Mans", ["Málaga"], 37.5, "sport"),
        Request("Zürich", ["Köln", "Málaga"], 1200, "film"),
    ]
    node = READERS["nodes"](SAMPLES / "nodes.csv")[1]
    assert (node.name, node.kind, node.converter, node.position) == ("Zürich", "dac", False, (8.54, 47.37))


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", "Łódź,Gdańsk"),
        ("cp1250", "Přerov,Děčín"),
        ("cp1250", "Plzeň,České Budějovice"),
        ("cp1250", "Győr,Pécs"),
        ("cp1254", "İzmir,Muğla"),
        ("cp1252", "Ísafjörður,Nº 1"),
        ("cp1251", "Москва,Тверь"),
        ("cp1253", "Αθήνα,Πάτρα"),
        ("cp1252", "Tromsø,Besançon"),
    ],
)
def test_code_pages(tmp_path, page, names):
    network = load_network(saved(tmp_path, f"a,b,km\n{names},1\n".encode(page)))
    assert list(network.node_number) == names.split(",")
    assert page in network.notes[0]


def test_names_that_a_spreadsheet_formatted_as_numbers(tmp_path):
    network = load_network(saved(tmp_path, "a,b,km\n1,2,5\n2.0,Oslo,5\noslo,1,5"))
    assert [note.partition(" look like")[0] for note in network.notes] == [
        "'2' and '2.0'",
        "'Oslo' and 'oslo'",
    ]
    (request,) = load_demands(saved(tmp_path, "from,to\n1.0,2.0"), network)
    assert (request.source, request.destinations) == ("1", ("2.0",))


def test_node_names_decide_the_code_page_of_demands(tmp_path):
    network = Network.from_links([Link("Plzeň", "Brno")])
    path = saved(tmp_path, "source,to\nBrno,Plzeň\n".encode("cp1250"))
    assert load_demands(path, network) == [Request("Brno", ["Plzeň"], id="d0")]


@pytest.mark.parametrize(
    ("text", "km"),
    [
        ("Node A,Node Z,Distance (m)\nA,B,2500", [2.5]),
        ("src,dst,length_mi\nA,B,10", [16.09344]),
        ("source,target,Fibre route in km,Loss dB/km\nA,B,7,0.2", [7]),
        ("a,b,length\n-,-,m\nA,B,2500", [2.5]),
        ("a,b,km\n,,-\nA,B,3", [3]),
        ("a,b,length\n,,m\nA,B,2500", [2.5]),
        ("a,b,km\nA,B,80 km\nB,C,500 m\nC,D,n/a", [80, 0.5, None]),
        ("a;b;km\nA;B;1.234,5\nB;C;2.000\nC;D;3 100", [1234.5, 2000, 3100]),
        ("a;b;km\nA;B;1,234", [1.234]),
        ('a,b,km\nA,B,"1,200"\nB,C,800', [1200, 800]),
        ('a,b,km\nA,B,"12,5"', [12.5]),
        ("a,b,km\nA,B,1.234", [1.234]),
        ("Start City,End City,Distance [km]\nA,B,3", [3]),
        ("| a | b | km |\n|---|---|---|\n| A | B | 3 |", [3]),
        ("a b km\nA B 3", [3]),
        ("A,B,3\nB,C,4", [3, 4]),
        ("a,b\na,b", [None]),
    ],
)
def test_lengths(tmp_path, text, km):
    assert [link.km for link in load_network(saved(tmp_path, text)).links] == km


@pytest.mark.parametrize(
    ("header", "cell", "gbps"),
    [
        ("gbps", "100G", 100),
        ("Bit rate", "0.4 Tb/s", 400),
        ("Bandwidth (Mb/s)", "2500", 2.5),
        ("Throughput Tbps", "1.2", 1200),
        ("rate", "400GbE", 400),
        ("gbps", "", None),
    ],
)
def test_rates(tmp_path, header, cell, gbps):
    (request,) = load_demands(saved(tmp_path, f"From,To,{header}\nKöln,Zürich,{cell}\n"), KITE)
    assert request.gbps == gbps


@pytest.mark.parametrize("layout", ["one after the other", "nodes first", "sheets"])
def test_links_and_nodes_in_one_file(tmp_path, layout):
    links, nodes = "a,b\n1,2\n", "id,name,type,lat,lon\n1,Oslo,ROADM,60,10\n2,Hamar,ILA,61,10\n"
    content = {
        "one after the other": f"{links}\n{nodes}",
        "nodes first": f"{nodes}\n{links}",
        "sheets": workbook(Demands=[["from", "to"], ["2", "1"]], Sites=rows_of(nodes), Links=rows_of(links)),
    }[layout]
    assert load_network(saved(tmp_path, content)).links == (Link("Oslo", "Hamar", 111.195),)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a b  c", ["a", "b", "c"]),
        ("a, b|c;", ["a", "b", "c"]),
        ("New York", ["New York"]),
        ("York New York a", ["York", "New York", "a"]),
        ("Washington, DC, a", ["Washington, DC", "a"]),
        ("a New Yrok b", ["a", "New Yrok", "b"]),
        ("", []),
    ],
)
def test_split_names(text, names):
    assert split_names(text, {"a", "b", "c", "York", "New York", "Washington, DC"}) == names


FORMULA_LIKE = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "'=quoted", "a;=b", "Washington, DC"]


def test_csv_holds_no_formula():
    header, row = rows_of(csv_text(["=x", "n"], [[*FORMULA_LIKE, "\t=1", -3, "-3.5", None]]))
    assert header == ["'=x", "n"]
    assert row == [*(f"'{cell}" for cell in FORMULA_LIKE[:5]), *FORMULA_LIKE[5:], "'\t=1", "-3", "-3.5", ""]


def test_escaped_text_is_read_back(tmp_path):
    network = Network.from_links(Link("hub", name, 1) for name in FORMULA_LIKE)
    requests = [
        Request(FORMULA_LIKE[n - 1], [name, "hub"], 12.5, name) for n, name in enumerate(FORMULA_LIKE)
    ]
    assert load_demands(saved(tmp_path, demands_csv(requests)), network) == requests
    for name in ("net.csv", "net.xlsx"):
        save_network(network, tmp_path / name)
        assert load_network(tmp_path / name).links == network.links
    cells = openpyxl.load_workbook(tmp_path / "net.xlsx")["Links"]["B"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in FORMULA_LIKE]


def test_errors_name_the_sheet(tmp_path):
    with pytest.raises(InputError, match="line 2 of sheet 'Fibres': link 'A-B'"):
        load_network(saved(tmp_path, workbook(Fibres=rows_of("a,b,km\nA,B,-1"))))
