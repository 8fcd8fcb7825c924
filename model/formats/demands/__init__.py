"""Reading and writing sets of demands."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...errors import InputError
from ...network import Network
from ...request import Protection, Request
from ..delimited import csv_text, split_text
from ..encoding import decode
from ..files import PathLike, read_bytes
from ..headers import Schema, qualified
from ..messages import in_file
from ..names import join_names
from ..reader_log import ReaderLog
from ..schemas import DEMAND_TITLE, DEMANDS, LINK_TITLE
from ..sheets import Sheet, no_header_error
from ..tables import account_for_sheets, read_table
from ..topology.sndlib import SIGNATURE as SNDLIB
from ..workbook import is_workbook, read_workbook
from ..xml_tree import parse_xml
from .sndlib import native_demands, xml_demands
from .table import read_requests


class DemandFile(NamedTuple):
    """What `read_demands` made of a file.

    Parameters
    ----------
    requests : list of Request
        In file order.
    notes : tuple of str
        What the reader left unread or assumed.
    columns : mapping of str to tuple of str
        The headers that were read for each field, such as ``demands.gbps``.

    Examples
    --------
    >>> DemandFile([Request("1", ["4"])], (), {"demands.source": ("From",)}).columns
    {'demands.source': ('From',)}
    """

    requests: list[Request]
    notes: tuple[str, ...]
    columns: Mapping[str, tuple[str, ...]]


def read_demands(
    path: PathLike,
    network: Network,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    protection: Protection | str = Protection.DEDICATED,
) -> DemandFile:
    r"""Read requests, with an account of what was read and what was not.

    Parameters
    ----------
    path, network, columns
        As for `load_demands`.
    protection : Protection or str, default Protection.DEDICATED
        For the demands that state none of their own.

    Returns
    -------
    DemandFile

    Raises
    ------
    InputError
        As `load_demands` does.

    Examples
    --------
    >>> from pathlib import Path
    >>> from lightgrove.model.formats import load_network
    >>> _ = Path("demands.csv").write_text("from,to,Size,Owner\n1,4 6,100,Ann\n")
    >>> read = read_demands("demands.csv", load_network("n6s9"), {"gbps": "Size"})
    >>> read.requests[0].gbps, read.notes
    (100, ("not read: demand column 'Owner'",))
    """
    choices = qualified(columns, [DEMANDS])
    schema, log = DEMANDS.choosing(choices), ReaderLog()
    data = read_bytes(path)
    with in_file(path):
        sheets = read_workbook(data) if is_workbook(data) else [_text_sheet(data, network, schema, log)]
        # A sheet of links has a source and a destination too.
        sheets.sort(
            key=lambda sheet: (sheet.hidden, not sheet.is_titled(DEMAND_TITLE), sheet.is_titled(LINK_TITLE))
        )
        for sheet in sheets:
            if (start := sheet.header_index(schema)) is not None:
                with sheet.in_errors():
                    table = read_table(sheet, schema, start)
                    requests = read_requests(table, network, protection, log)
                account_for_sheets(sheets, [(sheet, table.lines)], log)
                log.check_choices(choices, [DEMANDS])
                return DemandFile(requests, log.all_notes(), log.columns)
        raise no_header_error(sheets, schema, "id,source,destinations,gbps; --columns names others")


def _text_sheet(data: bytes, network: Network, schema: Schema, log: ReaderLog) -> Sheet:
    text = decode(data, known=network.node_number)
    if SNDLIB.search(text):
        return native_demands(text, log)
    if (
        re.match(r"\s*<[?!\w]", text)
        and (root := parse_xml(text)).tag == "network"
        and not root.find_all("layer")
    ):
        return xml_demands(root, log)
    if re.match(r"""\s*(<[?!\w]|\{\s*"|\[\s*\{)""", text):
        kind = (
            "GNPy's JSON requests are" if "path-request" in text else "JSON, and XML other than SNDlib's, are"
        )
        raise InputError(f"{kind} not read as demands; use a table like id,source,destinations,gbps")
    return split_text(text, [schema])


def load_demands(
    path: PathLike, network: Network, columns: Mapping[str, str | Sequence[str]] | None = None
) -> list[Request]:
    r"""Read requests from a table with the columns `id`, `source`, `destinations` and `gbps`.

    A row without an id is called d0, d1 and so on by its position. One without a rate is for a wavelength.
    Whatever is left unread or assumed gives a warning; `read_demands` returns these notes instead.

    Parameters
    ----------
    path : str or path-like
        A CSV, TSV, Excel or SNDlib file. docs/formats.md lists the headers and dialects that are understood.
    network : Network
        The requests are checked against it.
    columns : mapping of str to str or list of str, optional
        The header to read for a field, as in ``{"gbps": "Size"}``. An empty one leaves the field unread.

    Returns
    -------
    list of Request
        In file order, with the default protection unless a row states its own.

    Raises
    ------
    InputError
        If the file cannot be read or a row is wrong. The text names the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> from lightgrove.model.formats import load_network
    >>> _ = Path("demands.csv").write_text("from,to,rate\n1,4 6,0.4 Tb/s\n")
    >>> (request,) = load_demands("demands.csv", load_network("n6s9"))
    >>> request.id, request.destinations, request.gbps
    ('d0', ('4', '6'), 400)
    """
    read = read_demands(path, network, columns)
    for note in read.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return read.requests


def demands_csv(requests: Iterable[Request]) -> str:
    """Requests as the CSV text that `load_demands` reads.

    Parameters
    ----------
    requests : iterable of Request
        Only their ids, ends and bit rates are written.

    Returns
    -------
    str
        It has a `gbps` column if any request is elastic.

    Examples
    --------
    >>> print(demands_csv([Request("1", ["4", "6"], gbps=100, id="news")]), end="")
    id,source,destinations,gbps
    news,1,4 6,100
    """
    rows = [
        (request.id, request.source, join_names(request.destinations), request.gbps) for request in requests
    ]
    width = 4 if any(row[3] is not None for row in rows) else 3
    return csv_text(("id", "source", "destinations", "gbps")[:width], (row[:width] for row in rows))
