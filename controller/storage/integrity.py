"""Finds the damage that SQLite accepts in silence: an emptied database, and a log that is lost or broken."""

import os
import sqlite3
import struct
from contextlib import suppress
from pathlib import Path

FILE = "state.sqlite"
# The number of the latest transaction, kept outside the database so that it outlasts damage to it.
SERIAL_FILE = "state.serial"
_LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24


class Damaged(Exception):
    """Its text says what is wrong."""


def note_serial(directory: Path, serial: int) -> None:
    """Called after the commit, and not flushed: a number that lags finds less, but raises no false alarm."""
    with suppress(OSError):
        file = os.open(directory / SERIAL_FILE, os.O_WRONLY | os.O_CREAT, 0o600)
        try:
            os.write(file, b"%020d\n" % serial)
        finally:
            os.close(file)


def is_new(directory: Path) -> bool:
    if (directory / FILE).exists():
        return False
    if remains := [name for name in (f"{FILE}-wal", SERIAL_FILE) if (directory / name).exists()]:
        raise Damaged(f"it is missing, though {remains[0]} is there")
    return True


def check(directory: Path, copy: sqlite3.Connection) -> None:
    """Raise Damaged unless `copy`, a connection to a copy of the directory's files, has all that was written."""
    [(version,)] = copy.execute("PRAGMA user_version")
    if version == 0:
        raise Damaged("it is empty, or its write-ahead log is lost or damaged")
    if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise Damaged(verdict)
    serial = dict(copy.execute("SELECT name, value FROM counters")).get("serial", 0)
    if (written := _noted_serial(directory)) is not None:
        if written > serial:
            raise Damaged(
                f"it lacks the latest {written - serial} of {written} changes, as its write-ahead log is lost or "
                f"damaged, or it is an older copy; delete {SERIAL_FILE} to go on with what it holds"
            )
    elif version == 1:
        [(_, frames, _)] = copy.execute("PRAGMA wal_checkpoint")
        if _frames_written(directory / f"{FILE}-wal") > max(frames, 0):
            raise Damaged(f"its write-ahead log is damaged; delete {FILE}-wal to go on with what is left")


def _noted_serial(directory: Path) -> int | None:
    try:
        return int((directory / SERIAL_FILE).read_bytes())
    except (FileNotFoundError, ValueError):
        return None


def _frames_written(log: Path) -> int:
    """The frames of a write-ahead log up to its last commit, whether or not their checksums hold."""
    data = log.read_bytes() if log.exists() else b""
    if len(data) < _LOG_HEADER_BYTES + _FRAME_HEADER_BYTES:
        return 0
    (page_bytes,) = struct.unpack_from(">I", data, 8)
    salts, last = (data[16:24], data[40:48]), 0  # the header's, and the first frame's in case that is broken
    size = _FRAME_HEADER_BYTES + page_bytes
    for number, start in enumerate(range(_LOG_HEADER_BYTES, len(data) - size + 1, size), 1):
        commits, salt = struct.unpack_from(">I8s", data, start + 4)
        if commits and salt in salts:
            last = number
    return last
