"""The demands of an SNDlib file, native or XML, as the rows of a table."""

import re

from ...errors import InputError
from .. import parse
from ..messages import at_line, counted, quoted
from ..reader_log import ReaderLog
from ..sheets import Row, Sheet
from ..topology.sndlib import RECORD, section_lines
from ..xml_tree import Element

_XML_READ = frozenset(("demand", "demand@id", "source", "target", "demandValue"))


def native_demands(text: str, log: ReaderLog) -> Sheet:
    rows, unit = [], ""
    for section, line, content in section_lines(text, ("META", "DEMANDS"), ReaderLog()):
        if section == "META":
            unit = stated[1] if (stated := re.fullmatch(r"unit ?= ?(.*)", content)) else unit
            continue
        record = RECORD.fullmatch(content)
        if not record or len(words := record[4].split()) != 3:
            with at_line(line):
                raise InputError(
                    f"expected a demand as ID ( SOURCE TARGET ) UNIT VALUE LENGTH, not {quoted(content)}"
                )
        rows.append(Row(line, [*record.groups()[:3], words[1]]))
        log.skip(
            "demand field",
            ["routing_unit"] * (words[0] != "1") + ["max_path_length"] * (words[2] != "UNLIMITED"),
        )
    if re.search(r"^\s*ADMISSIBLE_PATHS\s*\(\s*[^\s)]", text, re.MULTILINE):
        log.skip("section", ["ADMISSIBLE_PATHS"])
    return _sheet(rows, unit, log)


def xml_demands(root: Element, log: ReaderLog) -> Sheet:
    rows = []
    for demands in root.find_all("demands"):
        log.skip("XML name", demands.unread(_XML_READ))
        for demand in demands.find_all("demand"):
            rows.append(
                Row(
                    demand.line, [demand.get("id"), *map(demand.text_of, ("source", "target", "demandValue"))]
                )
            )
    return _sheet(rows, "".join(meta.text_of("unit") for meta in root.find_all("meta")), log)


def _sheet(rows: list[Row], unit: str, log: ReaderLog) -> Sheet:
    if not rows:
        raise InputError("this SNDlib file has no demands")
    spelling = parse.folded(unit).replace("persec", "s")  # as in MBITPERSEC
    if spelling not in parse.GBPS_PER_UNIT:
        spelling = "gbps"
        log.note(
            f"SNDlib's demand values have {f'the unit {quoted(unit)}' if unit else 'no unit'}, and were read as Gb/s"
        )
    asked = [row for row in rows if not re.fullmatch(r"0+\.?0*", row.cells[3])]
    if len(asked) < len(rows):
        log.note(f"left out {counted(len(rows) - len(asked), 'demand')} of value 0")
    return Sheet([Row(0, ["id", "source", "target", f"demand value ({spelling[0].upper()}b/s)"]), *asked])
