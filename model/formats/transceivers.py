"""Reading transceiver modes: from our own list, a table, or GNPy's equipment library."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import InputError, NotFound, unknown
from ..grid import SLOT_MHZ
from ..signal_quality import OPENROADM_MODES, Mode
from . import parse
from .delimited import split_text
from .documents import parse_document
from .encoding import decode
from .files import PathLike, read_bytes
from .messages import at_line, first_few, in_file, line_of
from .parse import BLANK, mapping, sequence
from .reader_log import ReaderLog
from .schemas import MODES
from .sheets import Sheet, no_header_error
from .tables import TOTALS, account_for_sheets, read_table
from .workbook import is_workbook, read_workbook

OPENROADM = "openroadm"
_DOCUMENT = re.compile(r"\A\s*[\[{]|^\s*(-\s+[\w{]|transceivers\s*:)", re.MULTILINE)
_GNPY_KEYS = {"format": "name", "OSNR": "osnr_db", "tx_osnr": "tx_osnr_db"}


class Transceivers(NamedTuple):
    """What `load_transceivers` made of a file.

    Parameters
    ----------
    modes : tuple of Mode
    quality : mapping of str to float
        The fields of `SignalQuality` that the file states.
    notes : tuple of str
        What the reader left unread or assumed.

    Examples
    --------
    >>> load_transceivers("openroadm").modes[0]
    Mode(name='100G-QPSK', gbps=100, slots=4, osnr_db=12, tx_osnr_db=40)
    """

    modes: tuple[Mode, ...]
    quality: Mapping[str, float]
    notes: tuple[str, ...]


def load_transceivers(path: PathLike) -> Transceivers:
    r"""Read transceiver modes. The file's content chooses the reader.

    Parameters
    ----------
    path : str or path-like
        ``openroadm``, a table or a YAML or JSON list as in docs/signal-quality.md, or a GNPy equipment file.

    Returns
    -------
    Transceivers

    Raises
    ------
    InputError
        If the file cannot be read, is wrong or has no mode. The text names the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("modes.csv").write_text("name,gbps,ghz,osnr_db\nZR,400,75,26\n")
    >>> load_transceivers("modes.csv").modes[0].slots
    6
    """
    if not os.path.isfile(path):
        if str(path).casefold() == OPENROADM:
            return Transceivers(OPENROADM_MODES, {}, ())
        if not os.path.exists(path):
            raise NotFound(
                f"{path}: no such file of transceiver modes; the bundled ones are called {OPENROADM}"
            )
    data, log, quality = read_bytes(path), ReaderLog(), dict[str, float]()
    with in_file(path):
        if is_workbook(data):
            modes = _from_table(read_workbook(data), log)
        elif not _DOCUMENT.search(text := decode(data, log.notes)):
            modes = _from_table([split_text(text, [MODES])], log)
        elif library := find_equipment(document := parse_document(text)):
            modes, quality = _from_gnpy(library, log), _gnpy_quality(library, log)
        elif isinstance(document, Mapping):
            modes = modes_from(mapping(document, "a file of modes", ["transceivers"]).get("transceivers"))
        else:
            modes = modes_from(document)
        return Transceivers(_checked(modes), quality, log.all_notes())


def modes_from(value: object) -> tuple[Mode, ...]:
    """From the value of `transceivers` in our own format."""
    if isinstance(value, str):
        if value.casefold() != OPENROADM:
            raise unknown("transceivers", value[:40], [OPENROADM])
        return OPENROADM_MODES
    modes = []
    for index, item in enumerate(sequence(value, "transceivers"), 1):
        with at_line(line_of(item), f"mode number {index}"):
            modes.append(_mode(mapping(item, "each one", MODES.fields)))
    return tuple(modes)


def _checked(modes: Sequence[Mode]) -> tuple[Mode, ...]:
    names = [mode.name for mode in modes]
    if not modes:
        raise InputError("it has no transceiver mode")
    if len(set(names)) < len(names):
        raise InputError(f"mode {max(names, key=names.count)!r} is repeated")
    return tuple(modes)


def _mode(item: Mapping[str, Any], gbps_scale: float = 1) -> Mode:
    """A width in GHz is rounded up to whole slots."""
    stated = {key: value for key, value in item.items() if value not in BLANK}
    for key, what in (("gbps", "bit rate"), ("osnr_db", "required OSNR")):
        if key not in stated:
            raise InputError(f"its {what} ({key}) is missing")
    widths = {parse.integer(stated["slots"], "slots")} if "slots" in stated else set()
    if "ghz" in stated:
        widths.add(
            math.ceil(round(parse.number(stated["ghz"], "its width", {"ghz": 1}) * 1000 / SLOT_MHZ, 6))
        )
    if len(widths) != 1:
        raise InputError("its slots and ghz disagree" if widths else "its width (slots or ghz) is missing")
    gbps, slots = parse.number(stated["gbps"], "its bit rate", parse.GBPS_PER_UNIT, gbps_scale), widths.pop()
    return Mode(
        parse.name(stated.get("name", f"{gbps:g}G in {slots * SLOT_MHZ / 1000:g} GHz"), "its name"),
        gbps,
        slots,
        parse.decibels(stated["osnr_db"], "its required OSNR"),
        parse.decibels(stated.get("tx_osnr_db", Mode.tx_osnr_db), "its transmitter's OSNR"),
    )


def _from_table(sheets: Sequence[Sheet], log: ReaderLog) -> tuple[Mode, ...]:
    for sheet in sheets:
        if (start := sheet.header_index(MODES)) is not None:
            with sheet.in_errors():
                table, modes = read_table(sheet, MODES, start), []
                table.read_numbers([name for name in MODES.fields if name != "name"], log)
                for item in table.items:
                    if parse.folded(item.get("name", "")) in TOTALS:
                        log.note(f"line {item.line} holds totals, and was left out")
                        continue
                    with at_line(item.line):
                        modes.append(_mode(item, table.scale(item, "gbps")))
            table.account(log)
            account_for_sheets(sheets, [(sheet, table.lines)], log)
            return tuple(modes)
    raise no_header_error(sheets, MODES, "name,gbps,ghz,osnr_db")


def find_equipment(document: object) -> Mapping[str, Any] | None:
    """GNPy's equipment library, plain or inside its YANG container."""
    for one in (document, *document.values()) if isinstance(document, Mapping) else ():
        if isinstance(one, Mapping) and one.keys() & {"Transceiver", "Edfa", "Roadm"}:
            return one
    return None


def _from_gnpy(library: Mapping[str, Any], log: ReaderLog) -> tuple[Mode, ...]:
    """With several types of transceiver, each mode's name begins with its type's."""
    types, modes, skipped = sequence(library.get("Transceiver", []), "Transceiver"), [], []
    for kind in (mapping(one, "a Transceiver") for one in types):
        log.skip("transceiver key", (key for key in kind if key not in ("type_variety", "mode")))
        for item in sequence(kind.get("mode", []), "mode"):
            with at_line(line_of(item), "a mode"):
                stated = {ours: mapping(item, "it").get(theirs) for theirs, ours in _GNPY_KEYS.items()}
                if len(types) > 1:
                    stated["name"] = (
                        f"{parse.name(kind.get('type_variety'), 'type_variety')} {stated['name']}"
                    )
                if stated["osnr_db"] in (None, [None]):
                    skipped.append(str(stated["name"]))
                    continue
                for theirs, ours in (("bit_rate", "gbps"), ("min_spacing", "ghz")):
                    stated[ours] = parse.number(item.get(theirs), theirs, scale=1e-9)
                modes.append(_mode(stated))
            log.skip("mode key", (key for key in item if key not in (*_GNPY_KEYS, "bit_rate", "min_spacing")))
    if skipped:
        log.note(f"modes without a required OSNR were left out: {first_few(skipped)}")
    return tuple(modes)


def _gnpy_quality(library: Mapping[str, Any], log: ReaderLog) -> dict[str, float]:
    """From the first ROADM and the first reference channel, which are GNPy's defaults."""
    quality = {}
    for section, key, name in (
        ("SI", "sys_margins", "margin_db"),
        ("Roadm", "add_drop_osnr", "add_drop_osnr_db"),
    ):
        for item in sequence(library.get(section, []), section)[:1]:
            if mapping(item, section).get(key) is not None:
                quality[name] = parse.number(item[key], key)
    log.skip("section", (key for key in library if key not in ("Transceiver", "SI", "Roadm")))
    return quality
