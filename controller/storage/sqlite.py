"""Sessions on disk, in SQLite. Each write is one transaction, flushed before it returns."""

import asyncio
import fcntl
import json
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any

from lightgrove.model import InputError, Refused, Unavailable

from ..core.fitting import StoredSession
from ..core.journal import Record
from ..core.session import Controls
from . import integrity
from .integrity import FILE
from .records import Records, compact_json, tables_from_json, tables_to_json

# Step i takes schema version i to i + 1. Add steps; never change one that has been released.
MIGRATIONS = (
    """
    CREATE TABLE sessions (
        id TEXT PRIMARY KEY, plan TEXT NOT NULL, is_on INTEGER NOT NULL, locked_out INTEGER NOT NULL,
        standing INTEGER NOT NULL, request_id TEXT NOT NULL);
    CREATE TABLE drained (link TEXT PRIMARY KEY);
    CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
    """,
    """
    ALTER TABLE sessions ADD COLUMN request_digest TEXT NOT NULL DEFAULT '';
    ALTER TABLE sessions ADD COLUMN start_mhz INTEGER;
    CREATE TABLE journal (number INTEGER PRIMARY KEY, session TEXT NOT NULL, cross_connects TEXT NOT NULL);
    CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    """,
)
_CONTROLS = "is_on, locked_out, standing, request_id, request_digest"


class SqliteStore:
    """One controller's lock on a state directory, and the database in it. Opening changes no file."""

    def __init__(self, directory: Path) -> None:
        self._directory, self.location = directory, str(directory)
        self._database: sqlite3.Connection | None = None
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = os.open(directory, os.O_RDONLY)
        except OSError as error:
            raise InputError(f"cannot keep state in {directory}: {error.strerror}") from None
        try:
            self._lock_and_read()
        except BaseException:
            self.close()
            raise

    def _lock_and_read(self) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refused(
                f"another controller is using {self._directory}; stop it, or give another --state"
            ) from None
        # SQLite discards a damaged log on opening, and cannot replay a sound one on a full disk. So read a copy.
        try:
            new = integrity.is_new(self._directory)
            with tempfile.TemporaryDirectory() as scratch:
                for name in (FILE, f"{FILE}-wal"):
                    with suppress(FileNotFoundError):
                        shutil.copyfile(self._directory / name, Path(scratch, name))
                with closing(sqlite3.connect(Path(scratch, FILE))) as copy:
                    self._check_version(copy)
                    if not new:
                        integrity.check(self._directory, copy)
                    _migrate(copy)
                    self._read(copy)
        except (integrity.Damaged, sqlite3.DatabaseError, OSError, ValueError, TypeError) as error:
            raise InputError(
                f"cannot use {self._directory / FILE}, which is left as it is: {error}. Restore the directory "
                "from a backup, or give another --state; the light that is on stays on either way"
            ) from None

    def _check_version(self, database: sqlite3.Connection) -> None:
        [(version,)] = database.execute("PRAGMA user_version")
        if version > len(MIGRATIONS):
            raise InputError(
                f"{self._directory} has schema version {version}, and this release reads up to "
                f"{len(MIGRATIONS)}; upgrade it"
            )

    def _read(self, database: sqlite3.Connection) -> None:
        rows = database.execute(f"SELECT id, plan, start_mhz, {_CONTROLS} FROM sessions ORDER BY id")
        journal = database.execute("SELECT number, session, cross_connects FROM journal")
        self.records = Records(
            {
                name: StoredSession(plan, start, Controls(bool(on), bool(locked), bool(standing), *request))
                for name, plan, start, on, locked, standing, *request in rows
            },
            {link: True for (link,) in database.execute("SELECT link FROM drained")},
            {
                number: Record(session, tables_from_json(json.loads(text)))
                for number, session, text in journal
            },
            {name: json.loads(text) for name, text in database.execute("SELECT name, value FROM settings")},
        )
        for session in self.records.stored_sessions.values():
            json.loads(session.plan_json)
        counters = dict(database.execute("SELECT name, value FROM counters"))
        self._serial: int = counters.get("serial", 0)
        # The clock ranks controllers with different directories; the counter outlasts a clock set back.
        self.election_id: int = max(counters.get("election", 0) + 1, time.time_ns() // 1000)

    def _connection(self) -> sqlite3.Connection:
        if self._database is None:
            path = self._directory / FILE
            if not path.exists():
                _create(path)
            database = sqlite3.connect(path, check_same_thread=False, isolation_level=None)
            try:
                database.execute("PRAGMA journal_mode = WAL")
                database.execute("PRAGMA synchronous = FULL")
                _migrate(database)
            except BaseException:
                database.close()
                raise
            self._database = database
        return self._database

    async def commit(self, change: Records) -> None:
        await asyncio.to_thread(self._write, change)
        self.records.update(change)

    def _write(self, change: Records) -> None:
        sessions = {name: one and (*one[:2], *astuple(one.controls)) for name, one in change.sessions.items()}
        journal = {
            key: one and (one.session, compact_json(tables_to_json(one.tables)))
            for key, one in change.journal.items()
        }
        tables: list[tuple[str, str, Mapping[Any, Sequence[object] | None]]] = [
            ("sessions", f"id, plan, start_mhz, {_CONTROLS}", sessions),
            ("drained", "link", {link: () if drained else None for link, drained in change.drained.items()}),
            ("journal", "number, session, cross_connects", journal),
            (
                "settings",
                "name, value",
                {name: None if one is None else (json.dumps(one),) for name, one in change.settings.items()},
            ),
            ("counters", "name, value", {"serial": (self._serial + 1,), "election": (self.election_id,)}),
        ]
        try:
            with self._connection() as database:
                database.execute("BEGIN")
                for table, columns, rows in tables:
                    names = columns.split(", ")
                    insert = (
                        f"INSERT OR REPLACE INTO {table} ({columns}) VALUES ({', '.join('?' * len(names))})"
                    )
                    database.executemany(
                        insert, [(key, *row) for key, row in rows.items() if row is not None]
                    )
                    removed = [(key,) for key, row in rows.items() if row is None]
                    database.executemany(f"DELETE FROM {table} WHERE {names[0]} = ?", removed)
        except (sqlite3.Error, OSError) as error:
            raise Unavailable(
                f"the controller cannot write its state, so nothing was changed: {error}"
            ) from None
        self._serial += 1
        integrity.note_serial(self._directory, self._serial)

    def close(self) -> None:
        if self._database is not None:
            self._database.close()
        os.close(self._lock)


def _create(path: Path) -> None:
    """Under another name first, so that a crash leaves no empty database, which would count as damaged."""
    unfinished = path.with_name("new.sqlite")
    for remains in path.parent.glob(f"{unfinished.name}*"):
        remains.unlink()
    with closing(sqlite3.connect(unfinished)) as database:
        _migrate(database)
    unfinished.rename(path)


def _migrate(database: sqlite3.Connection) -> None:
    [(version,)] = database.execute("PRAGMA user_version")
    for step, script in enumerate(MIGRATIONS[version:], version + 1):
        database.executescript(f"BEGIN; {script}; PRAGMA user_version = {step}; COMMIT;")
