"""The state in etcd, as a log of changes. One key commits each, so a change is atomic at any size.

An entry that holds the whole state replaces all before it. A large one has further parts, which are written first.
"""

import json
import secrets
import zlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lightgrove.model import InputError

from .records import Records, compact_json

VERSION = 1
_PART_BYTES = 700_000  # a request to etcd holds 1.5 MiB by default, and that which commits has its part twice


class Entry(NamedTuple):
    number: int
    records: Records
    whole: bool


def digits(number: int) -> bytes:
    """They sort as the numbers do."""
    return b"%020d" % number


def encoded(entry: Entry) -> list[tuple[bytes, bytes]]:
    """Its keys within the log and their values. The last commits it."""
    document = {"version": VERSION, "whole": entry.whole, **entry.records.to_json()}
    data, key, name = (
        zlib.compress(compact_json(document).encode(), 1),
        digits(entry.number),
        secrets.token_hex(8).encode(),
    )
    first, *parts = (data[start : start + _PART_BYTES] for start in range(0, len(data), _PART_BYTES))
    further = [(b"%s/%s/%d" % (key, name, place), part) for place, part in enumerate(parts)]
    return [*further, (key, b"%s %d %s" % (name, len(parts), first))]


def decoded(values: Mapping[bytes, bytes]) -> Iterator[Entry]:
    """The committed entries among these keys of the log, in order. Raises InputError."""
    for key in sorted(key for key in values if b"/" not in key):
        try:
            name, count, first = values[key].split(b" ", 2)
            parts = (values[b"%s/%s/%d" % (key, name, place)] for place in range(int(count)))
            document = json.loads(zlib.decompress(first + b"".join(parts)))
            newer = document["version"] > VERSION
            entry = None if newer else Entry(int(key), Records.from_json(document), document["whole"])
        except (zlib.error, ValueError, KeyError, TypeError) as error:
            raise InputError(f"entry {key!r} of the state in etcd is damaged: {error}") from None
        if entry is None:
            raise InputError(f"the state in etcd has version {document['version']}; upgrade this controller")
        yield entry
