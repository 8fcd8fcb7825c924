"""Workbooks: their cells as other programs write them, formulas, size, and GNPy's sites."""

import io
import zipfile

import pytest

from lightgrove.model import InputError
from lightgrove.model.formats import limits, load_network
from lightgrove.model.formats.topology import link_table, node_table
from lightgrove.model.formats.workbook import read_workbook
from tests.model.formats.test_headers import described
from tests.model.formats.test_tables import rows_of, saved, workbook


def handwritten(cells, book="", prolog=""):
    """A workbook with the header a,b,km,remark, and these cells in its second row."""

    def related(**targets):
        items = (f'<Relationship Id="{kind}" Type="x/{kind}" Target="{to}"/>' for kind, to in targets.items())
        return f"<Relationships>{''.join(items)}</Relationships>"

    strings = "".join(f"<si><t>{text}</t></si>" for text in ("a", "b", "km", "remark"))
    header = "".join(f'<c t="s"><v>{index}</v></c>' for index in range(4))
    parts = {
        "_rels/.rels": related(officeDocument="/xl/book.xml"),
        "xl/_rels/book.xml.rels": related(worksheet="one.xml", sharedStrings="text.xml", styles="styles.xml"),
        "xl/book.xml": f'<workbook xmlns:r="r"><sheets><sheet name="S" r:id="worksheet"/></sheets>{book}</workbook>',
        "xl/text.xml": f"<sst>{strings}<si><r><t>Os</t></r><r><t>lo_x0021_</t></r><rPh><t>x</t></rPh></si></sst>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
        "xl/one.xml": f'{prolog}<sheet xmlns="m"><sheetData><row>{header}</row><row>{cells}</row></sheetData></sheet>',
    }
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return data.getvalue()


ENDS = "<c><v>1</v></c><c><v>2</v></c>"


def test_kinds_of_cell():
    cells = '<c t="s"><v>4</v></c><c r="C2" t="b"><v>1</v></c><c s="1"><v>45293</v></c><c/><c><v>1E-2</v></c>'
    (sheet,) = read_workbook(handwritten(cells))
    assert sheet.rows[1] == (2, ["Oslo!", "", "True", "2024-01-02 00:00:00", "", "0.01"])


def test_a_long_sheet_loses_no_row():
    rows = [[f"n{line}", str(line)] for line in range(600)]
    assert [row.cells for row in read_workbook(workbook(Data=rows))[0].rows] == rows


@pytest.mark.parametrize(
    ("cells", "km"),
    [
        ("<c><f>2*40</f><v>80</v></c>", 80),
        ("<c><f>1-1</f><v>0</v></c>", 0),
        ('<c t="str"><f>""</f><v></v></c>', None),
        ("<c><v>5</v></c><c><f>C2*2</f></c>", 5),
    ],
)
def test_a_formula_counts_by_its_saved_value(tmp_path, cells, km):
    assert load_network(saved(tmp_path, handwritten(ENDS + cells))).links[0].km == km


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("<c><f>2*40</f></c>", {}, "line 2 of sheet 'S': cell C2 is a formula with no saved value"),
        ("<c><f>2*40</f><v>0</v></c>", {"book": '<calcPr fullCalcOnLoad="1"/>'}, "cell C2 is a formula"),
        ('<c t="e"><f>X9</f><v>#REF!</v></c>', {}, "cell C2 holds the error #REF!"),
        ("", {"prolog": '<!DOCTYPE s [<!ENTITY e "x">]>'}, "XML entities"),
        ("<c>", {}, "damaged"),
    ],
)
def test_cells_with_no_value(tmp_path, cells, options, message):
    with pytest.raises(InputError, match=message):
        load_network(saved(tmp_path, handwritten(ENDS + cells, **options)))


@pytest.mark.parametrize(
    ("module", "record", "sheets"),
    [
        (link_table, "LinkRecord", {"Links": "a,b\nP,Q\nR,S"}),
        (node_table, "NodeRecord", {"Links": "a,b\nP,Q", "Nodes": "name,kind\nP,mc\nQ,mc\nR,mc\nS,mc"}),
    ],
)
def test_too_many_nodes_are_refused_before_any_is_made(tmp_path, monkeypatch, module, record, sheets):
    monkeypatch.setattr(limits, "MAX_NODES", 3)
    monkeypatch.delattr(module, record)
    with pytest.raises(InputError, match="more than 3 nodes"):
        load_network(saved(tmp_path, workbook(**{title: rows_of(text) for title, text in sheets.items()})))


@pytest.mark.parametrize(
    ("types", "spans", "links"),
    [
        # Each direction is summed before the longer is taken.
        ("ROADM ILA FUSED ROADM", "P,Q,10,12,d R,Q,30,20, R,S,5,,e", "P-S:47/d/e"),
        ("ROADM ILA ILA ROADM", "Q,R,1,, P,Q,2,, R,S,,,", "P-S:None"),
        ("ROADM - ROADM ROADM", "P,Q,1,, Q,R,2,, R,S,4,,", "P-R:3 R-S:4"),
        ("ROADM ILA ROADM ROADM", "P,Q,1,, Q,R,2,, Q,S,4,,", "P-Q:1 Q-R:2 Q-S:4"),
        ("ROADM ILA ILA ROADM", "P,Q,1,, Q,R,2,, R,P,4,, P,S,8,,", "P-S:8"),
        ("- - - -", "P,Q,1,, Q,R,2,, R,S,4,,", "P-Q:1 Q-R:2 R-S:4"),
    ],
)
def test_gnpy_sites(tmp_path, types, spans, links):
    nodes = [
        ["City", "Type"],
        *([name, kind.strip("-")] for name, kind in zip("PQRS", types.split(), strict=True)),
    ]
    header = "Node A,Node Z,Distance (km),Distance (km),Duct"
    book = workbook(Nodes=nodes, Links=rows_of("\n".join([header, *spans.split()])))
    assert described(load_network(saved(tmp_path, book))) == links
