"""Reading a table of links."""

from ...errors import did_you_mean
from .. import parse
from ..limits import check_network_size
from ..messages import LineDict, at_line, first_few, quoted
from ..schemas import SPAN
from ..tables import Table
from .builder import NetworkBuilder
from .records import DIRECTION_FIELDS, OPTICAL_FIELDS, LinkRecord, states_direction, states_optics
from .risks import risk_groups


def read_links(builder: NetworkBuilder, table: Table) -> None:
    check_network_size(len({item[end] for item in table.items for end in "ab"}), len(table.items))
    _settle_lengths(builder, table)
    _settle_ids(table)
    for name in DIRECTION_FIELDS:
        # A direction may as well be east or west, which says nothing of the fibres.
        if not all(states_direction(name, value) for value in set(table.values(name))):
            table.discard(name)
    for name in OPTICAL_FIELDS:
        cells = {cell.casefold() for cell in table.values(name)}
        if not any(map(states_optics, cells)) or cells == {"0", "1"}:
            table.discard(name)
    in_thz = [name for name, column in table.columns.items() if "thz" in column.words]
    lengths = table.keys("km")
    consecutive = _are_consecutive_spans(table, lengths)
    if len(lengths) > 1:
        headers = first_few(list(dict.fromkeys(table.columns[key].header for key in lengths)))
        if consecutive or len(lengths) > 2 or table.columns["km"].header != table.columns["km 2"].header:
            builder.note(
                f"each link's length is the {'sum' if consecutive else 'longest'} of the columns {headers}"
            )
    marked = _marked_risks(builder, table)
    table.read_numbers((*lengths, "cost", "spans", "gsnr_db", "split_osnr_db"), builder)
    for item in table.items:
        with at_line(item.line):
            a, b = (
                parse.name(item[end], f"the node in column {table.columns[end].header!r}") for end in "ab"
            )
        link = LinkRecord(a, b, item.line)
        with link.in_errors():
            _read_length(link, item, table, lengths, consecutive)
            link.id = parse.label(item.get("id"))
            item["risks"] = [
                group
                for key, header in marked.items()
                for group in (
                    [header] * (item[key].casefold() in parse.YES) if header else risk_groups(item[key])
                )
            ]
            link.read_attributes(item)
            link.read_optics(item, in_thz)
            builder.add_link(link)
    _note_bands(builder, table)
    table.account(builder)


def _settle_lengths(builder: NetworkBuilder, table: Table) -> None:
    if "km" not in table.columns and "weight" in table.columns and table.schema.chosen.get("km") != ():
        table.take("km", table.columns["weight"])
        builder.note(f"the column {table.columns['km'].header!r} was read as each link's length")
    elif "km" not in table.columns and (unread := table.unread_headers()):
        hints = (did_you_mean(header, ("length", "distance", "km")) for header in unread)
        builder.note(f"no column of lengths among {first_few(unread)}{next(filter(None, hints), '')}")
    table.discard("weight")
    table.read_unit_column("km")
    of_one_span = (
        len(table.keys("km")) == 1 and _is_of_a_span(table, "km") and "km" not in table.schema.chosen
    )
    if "spans" in table.columns and "km" in table.columns and (of_one_span or "spans" in table.schema.chosen):
        length, count = (table.columns[key].header for key in ("km", "spans"))
        builder.note(f"each link's length is {length!r} times {count!r}")
    else:
        table.discard("spans")


def _is_of_a_span(table: Table, key: str) -> bool:
    return not set(SPAN.split()).isdisjoint(table.columns[key].words)


def _are_consecutive_spans(table: Table, keys: list[str]) -> bool:
    """Whether the columns are like `Span 1 (km)` and `Span 2 (km)`."""
    return all(_is_of_a_span(table, key) and any(map(str.isdigit, table.columns[key].words)) for key in keys)


def _read_length(link: LinkRecord, item: LineDict, table: Table, keys: list[str], consecutive: bool) -> None:
    lengths = [km for key in keys if (km := parse.length(item[key], table.scale(item, key))) is not None]
    if not lengths:
        return
    if item.get("spans"):
        link.km = parse.length(round(lengths[0] * parse.integer(item["spans"], "the number of spans"), 9))
    elif consecutive:
        link.km = parse.length(round(sum(lengths), 9))
    elif len(lengths) == 2:  # one for each direction, as in GNPy's east and west
        link.km, link.back_km = lengths
    else:
        link.km = max(lengths)


def _settle_ids(table: Table) -> None:
    # A column called Name may name a cable or a ring, and so repeat.
    unique = len({item.get("label") for item in table.items}) == len(table.items)
    if "id" not in table.columns and "label" in table.columns and unique and "id" not in table.schema.chosen:
        table.take("id", table.columns["label"])
    table.discard("label")


def _marked_risks(builder: NetworkBuilder, table: Table) -> dict[str, str]:
    """For each column of risks, its header if its cells only mark the links that are in the group."""
    cells = {key: {cell.casefold() for cell in table.values(key)} for key in table.keys("risks")}
    everywhere = set[str]().union(*cells.values())
    marks = {*parse.YES, *parse.NO, *parse.DASHES}
    # 0 and 1 are the numbers of two groups, unless several columns hold both and no other name.
    if len(cells) == 1 or not everywhere <= marks or everywhere.isdisjoint(("0", "0.0")):
        marks -= {"0", "1", "0.0", "1.0"}
    marked = dict.fromkeys(cells, "")
    for key, found in cells.items():
        header = table.columns[key].header
        # In a single column, one mark does as well as a name. Our own column holds only names.
        is_needed = len(cells) > 1 or not found.isdisjoint(parse.NO)
        if is_needed and header != "risks" and found <= marks and not found <= set(parse.DASHES):
            marked[key] = parse.name(header)
            builder.note(f"the links marked in column {header!r} were read as one risk group")
    return marked


def _note_bands(builder: NetworkBuilder, table: Table) -> None:
    """A row for each band of one fibre would look like parallel links, which protect each other."""
    for place, header in enumerate(table.header.cells):
        if parse.folded(header) in ("band", "bands", "banda", "bande"):
            bands = list(dict.fromkeys(filter(None, (row.cell(place) for row in table.rows))))
            if len(bands) > 1 and "bands" not in table.columns:
                builder.note(
                    f"column {quoted(header)} names several bands ({first_few(bands)}), but not their frequencies: "
                    "each row was read as a link of its own"
                )
