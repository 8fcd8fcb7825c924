"""Limits on what a file may hold, so that a bad one cannot exhaust memory or the stack."""

from ..errors import InputError

MAX_BYTES = 64 * 2**20
MAX_YAML_BYTES = 8 * 2**20
MAX_DEPTH = 64
MAX_VALUES = 2_000_000
MAX_ROWS = 2**20  # as in Excel
MAX_CELLS = 10_000_000
MAX_NODES = 100_000
MAX_LINKS = 500_000


def check_bytes(size: int, what: str, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(f"larger than {limit // 2**20} MiB, the limit for {what}")


def check_depth(depth: int, line: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"line {line}: nested more than {MAX_DEPTH} levels deep")


def check_values(count: int, line: int, what: str) -> None:
    if count > MAX_VALUES:
        raise InputError(f"line {line}: more than {MAX_VALUES:,} {what}")


def check_table_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells, which is the limit")


def check_network_size(nodes: int = 0, links: int = 0) -> None:
    for what, count, limit in (("nodes", nodes, MAX_NODES), ("links", links, MAX_LINKS)):
        if count > limit:
            raise InputError(f"more than {limit:,} {what}, which is the limit")
