"""Tables for people, JSON for scripts. Notes and progress go to standard error."""

import json
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def print_text(text: str) -> None:
    print(printable(text), flush=True)


def print_result(as_json: bool, value: object, text: str) -> None:
    """`value` for scripts, or a line of `text` for people."""
    print_json(value) if as_json else print_text(text)


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def printable(value: object) -> str:
    """A value as it is shown in a table or a sentence."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    # A name from a file must not be able to send control codes to the terminal.
    return "".join(letter if letter.isprintable() else "?" for letter in str(value))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, title in enumerate(header):
        numeric = all(type(row[column]) in (int, float, type(None)) for row in rows)
        table.add_column(Text(title), justify="right" if rows and numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(value)) for value in row))
    Console(width=None if sys.stdout.isatty() else 400).print(table)


def print_records(rows: Sequence[Mapping[str, object]], optional: Container[str] = ()) -> None:
    """A table of one row or more, whose keys are its header. An `optional` column needs something in it."""
    header = [key for key in rows[0] if key not in optional or any(row[key] for row in rows)]
    print_table(header, ([row[key] for key in header] for row in rows))


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """A bar on a terminal, or a pulse if `total` is None. Call what it yields after each step."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)
