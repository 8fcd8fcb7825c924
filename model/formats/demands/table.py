"""Turning the rows of a table into requests."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from ...errors import InputError, unknown
from ...network import Network
from ...request import Protection, Request
from .. import parse
from ..messages import LineDict, at_line, first_few, quoted, repeated
from ..names import look_alikes, split_names
from ..parse import GBPS_PER_UNIT, folded, normalised
from ..reader_log import ReaderLog
from ..schemas import DEMAND
from ..tables import Table

_PROTECTIONS = {
    spelling: protection
    for protection, spellings in (
        (Protection.NONE, "none unprotected 1+0 ninguna nenhuma aucune keine"),
        (Protection.DEDICATED, "dedicated dpp 1:1 dedicada dediee dediziert"),
        (Protection.SHARED, "shared sbpp spp 1:n m:n compartida compartilhada partagee geteilt"),
        (Protection.ONE_PLUS_ONE, "1+1 oneplusone 1plus1"),
        (Protection.PAPER, "paper"),
    )
    for spelling in spellings.split()
}
_PRIORITIES = {
    spelling: priority
    for priority, spellings in (
        (2, "critical critica critique kritisch"),
        (1, "high gold alta haute hoch"),
        (0, "normal medium silver media moyenne mittel"),
        (-1, "low bronze baja baixa basse niedrig"),
    )
    for spelling in spellings.split()
}
_GNPY_PREFIXES = ("trx ", "roadm ")


def read_requests(
    table: Table, network: Network, protection: Protection | str, log: ReaderLog
) -> list[Request]:
    """A request for each row, or for each group of rows that list one demand's receivers."""
    _settle_demand_column(table, log)
    if "gbps" not in table.columns and "gbps" not in table.schema.chosen:
        _refuse_misspelt_rate(table.unread_headers())
    cells = {cell for key in table.keys("exclude") for cell in table.values(key)}
    if (
        cells
        and all(cell.casefold() in parse.YES + parse.NO for cell in cells)
        and not cells <= network.node_number.keys()
    ):
        table.discard("exclude")  # it marks rows, and names no node
    if not any(map(str.isdigit, "".join(table.values("max_latency_ms")))):
        table.discard("max_latency_ms")  # such as low and high
    table.read_unit_column("gbps")
    _note_missing_rates(table, log)
    table.read_numbers(["gbps", "max_latency_ms"], log)
    reader = _RowReader(table, network, protection, log)
    groups = _rows_by_id(table.items)
    requests = [reader.request(name, items) for name, items in groups.items()]
    if not requests:
        raise InputError("there are no demands below the header")
    if several := [name for name, items in groups.items() if len(items) > 1]:
        log.note(f"several rows were read as one demand with several receivers, for {first_few(several)}")
    for one, other in look_alikes(groups)[:3]:
        log.note(f"{one!r} and {other!r} look like one id, but were read as two demands")
    table.account(log)
    return requests


def _settle_demand_column(table: Table, log: ReaderLog) -> None:
    """A column called just Demand holds either ids or the traffic."""
    if "id" not in table.matches or "gbps" in table.columns or "gbps" in table.schema.chosen:
        return
    for column in (*table.matches["id"].taken, *table.matches["id"].rivals):
        cells = list(dict.fromkeys(filter(None, (row.cell(column.place) for row in table.rows))))
        if " ".join(column.words) not in DEMAND.split() or not cells or not all(map(_is_rate, cells)):
            continue
        is_id = column == table.columns["id"]
        first = int(cells[0]) if cells[0].isdecimal() else -1
        counts_up = cells == [str(first + step) for step in range(len(cells))] and (
            first < 2 or len(cells) > 1
        )
        if is_id and (counts_up or "id" in table.schema.chosen):
            continue
        table.take("gbps", column)
        if is_id:
            table.discard("id")
        log.note(
            f"column {column.header!r} was read as the bit rate; "
            f"if it names the demands, add --columns {f'demands.id={column.header}'!r}"
        )
        return


def _note_missing_rates(table: Table, log: ReaderLog) -> None:
    """A blank asks for a wavelength, but n/a may only mean that nobody knew the rate."""
    if lines := [item.line for item in table.items if item.get("gbps") and parse.is_no_value(item["gbps"])]:
        log.note(
            f"no bit rate on line{'s' * (len(lines) > 1)} {first_few(lines)}: "
            "such a demand is a fixed wavelength, whose reach is not checked"
        )


def _is_rate(cell: str) -> bool:
    try:
        return parse.number(cell.replace(",", "."), "the bit rate", GBPS_PER_UNIT) > 0 and not re.match(
            r"0\d", cell
        )
    except InputError:
        return False


def _rows_by_id(items: list[LineDict]) -> dict[str, list[LineDict]]:
    """A row continues a demand if it repeats its id, or follows it with no id and no source."""
    stated_ids = {item.get("id") for item in items}
    groups: dict[str, list[LineDict]] = {}
    name = ""
    for item in items:
        if item.get("id"):
            name = item["id"]
        elif item["source"] or not name:
            name = f"d{len(groups)}"
            while name in stated_ids:
                name += "+"
        groups.setdefault(name, []).append(item)
    return groups


def excluded_names(text: str, network: Network) -> list[str]:
    """A list of nodes and links, whose names may hold separators."""
    reversed_ids = (f"{link.b}-{link.a}" for link in network.links)
    return split_names(text, {*network.node_number, *network.cuts, *reversed_ids})


class _RowReader:
    def __init__(self, table: Table, network: Network, protection: Protection | str, log: ReaderLog) -> None:
        self.table, self.network, self.protection, self.log = table, network, protection, log
        self.names = {normalised(name): name for name in network.node_number} | {
            name: name for name in network.node_number
        }

    def request(self, name: str, items: list[LineDict]) -> Request:
        fields: dict[str, Any] = {}
        destinations: list[str] = []
        for item in items:
            with at_line(item.line, f"demand {quoted(name)}"):
                stated = self._fields(item)
                for field, value in stated.items():
                    if fields.setdefault(field, value) != value:
                        cause = (
                            repeated("its id", items[0].line)
                            if item.get("id")
                            else "its row continues another"
                        )
                        raise InputError(f"{cause}, with another {field}")
                if "source" not in fields:
                    raise InputError("the source is missing")
                if not (listed := self._destinations(item)):
                    raise InputError("a request needs at least one destination")
                destinations += listed
        with at_line(items[0].line, f"demand {quoted(name)}"):
            fields = {"protection": self.protection, "id": parse.name(name, "its id")} | fields
            request = Request(destinations=tuple(destinations), **fields)
            request.check(self.network)
        return request

    def _fields(self, item: LineDict) -> dict[str, Any]:
        """The fields of a request that a row states."""
        fields: dict[str, Any] = {}
        if item["source"]:
            fields["source"] = self._node(parse.name(item["source"], "the source"))
        if item.get("gbps"):
            fields["gbps"] = parse.number(
                item["gbps"], "the bit rate", GBPS_PER_UNIT, self.table.scale(item, "gbps")
            )
        if (text := item.get("protection", "")).casefold() == "none" or not parse.is_no_value(text):
            fields["protection"] = self._protection(text)
        if not parse.is_no_value(text := item.get("priority", "")):
            fields["priority"] = self._priority(text)
        if not parse.is_no_value(text := item.get("max_latency_ms", "")):
            scale = self.table.columns["max_latency_ms"].scale or 1
            fields["max_latency_ms"] = parse.number(text, "the longest latency", parse.MS_PER_UNIT, scale)
        cells = (item[key] for key in self.table.keys("exclude") if not parse.is_no_value(item[key]))
        if excluded := [name for cell in cells for name in excluded_names(cell, self.network)]:
            fields["exclude"] = tuple(self._known(name) or name for name in excluded)
        return fields

    def _destinations(self, item: LineDict) -> list[str]:
        cells = (item[key] for key in self.table.keys("destinations"))
        listed = (cell for cell in cells if cell in self.names or not parse.is_no_value(cell))
        return [self._node(name) for cell in listed for name in self._split(cell)]

    def _split(self, cell: str) -> list[str]:
        return [cell] if self._known(cell) else split_names(cell, self.names)

    def _known(self, name: str) -> str | None:
        spellings = (name, parse.unformatted(name), *map(name.removeprefix, _GNPY_PREFIXES))
        return next((self.names[spelling] for spelling in spellings if spelling in self.names), None)

    def _node(self, name: str) -> str:
        if (node := self._known(name)) is None:
            raise unknown("node", parse.unformatted(name)[: parse.MAX_NAME], self.names)
        return node

    def _protection(self, text: str) -> Protection | str:
        if text.casefold() in parse.NO:
            return Protection.NONE
        if text.casefold() in (*parse.YES, "protected"):
            return Protection.DEDICATED if self.protection == Protection.NONE else self.protection
        spelling = re.sub("protection$", "", "".join(mark if mark in "+:" else folded(mark) for mark in text))
        if spelling not in _PROTECTIONS:
            error = unknown("protection", text[: parse.MAX_NAME], Protection)
            raise InputError(
                f"{error} (write none, dedicated, shared or 1+1, or add --columns protection= to ignore it)"
            )
        return _PROTECTIONS[spelling]

    def _priority(self, text: str) -> int:
        if folded(text) not in _PRIORITIES:
            return parse.integer(text, "the priority")
        self.log.note("priorities in words were read as low -1, normal 0, high 1 and critical 2")
        return _PRIORITIES[folded(text)]


def _refuse_misspelt_rate(headers: Iterable[str]) -> None:
    """Ignoring such a column would turn elastic demands into wavelengths with no limit on reach."""
    for header in headers:
        spelling = parse.folded(header)
        transposed = sorted(spelling) == sorted("gbps")
        if transposed or get_close_matches(spelling, ("bitrate", "bandwidth"), cutoff=0.85):
            raise InputError(f"unknown column {header!r}; did you mean 'gbps'?")
