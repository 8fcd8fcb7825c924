"""Sessions on disk, in SQLite. Each write is one transaction, flushed before it returns."""

import fcntl
import json
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any

from lightgrove.model import InputError, Network, Plan, Refused, Unavailable
from lightgrove.model.device import CrossConnect
from lightgrove.model.formats.plans import plan_from_json, plan_to_json

from ..core.journal import Record
from ..core.session import Controls
from . import integrity
from .fitting import Misfit, fit
from .integrity import FILE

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


class Store:
    """One controller's lock on a state directory, and the database in it. It may be used from one thread at a time.

    Opening changes no file, and gives `journal`, `settings` and `election_id`. `load` gives the rest.
    """

    def __init__(self, directory: Path) -> None:
        self._directory = directory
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
        rows = database.execute(f"SELECT plan, start_mhz, {_CONTROLS} FROM sessions ORDER BY id")
        self._stored: list[tuple[Plan, int | None, Controls]] = [
            (
                plan_from_json(json.loads(plan)),
                start,
                Controls(bool(on), bool(locked), bool(standing), *request),
            )
            for plan, start, on, locked, standing, *request in rows
        ]
        self._drained = [link for (link,) in database.execute("SELECT link FROM drained")]
        self.journal = {
            number: Record(
                session,
                {node: {CrossConnect(*one) for one in table} for node, table in json.loads(text).items()},
            )
            for number, session, text in database.execute(
                "SELECT number, session, cross_connects FROM journal"
            )
        }
        self.settings = {
            name: json.loads(text) for name, text in database.execute("SELECT name, value FROM settings")
        }
        counters = dict(database.execute("SELECT name, value FROM counters"))
        self._serial: int = counters.get("serial", 0)
        # The clock ranks controllers with different directories; the counter outlasts a clock set back.
        self.election_id: int = max(counters.get("election", 0) + 1, time.time_ns() // 1000)

    def load(
        self, topology: Network, usable: Network | None = None, settings: Mapping[str, Any] | None = None
    ) -> tuple[list[tuple[Plan, Controls]], list[str]]:
        """The sessions and drained links, for the `usable` part of a topology. The driver's `settings` are stored.

        A session that fits the topology but not the devices is cut down to what they can do.
        """
        self._network = network = usable or topology
        stored, self._stored = self._stored, []
        # Version 1 did not store the grid, so the first topology that it is opened with decides.
        starts = [(plan, start or topology.grid.start_mhz) for plan, start, _ in stored]
        try:
            plans = fit(starts, topology, network)
        except Misfit as misfit:
            raise InputError(
                f"the sessions stored in {self._directory} do not fit this topology ({misfit}); "
                "start with the earlier topology and flags, or give another --state"
            ) from None
        sessions = [(plan, controls) for plan, (_, _, controls) in zip(plans, stored, strict=True)]
        with suppress(Unavailable), self.transaction():
            self._write("INSERT OR REPLACE INTO counters VALUES ('election', ?)", [(self.election_id,)])
            self._write(
                "UPDATE sessions SET start_mhz = ? WHERE start_mhz IS NULL", [(topology.grid.start_mhz,)]
            )
            rows = [(name, json.dumps(value)) for name, value in (settings or {}).items()]
            self._write("INSERT OR REPLACE INTO settings VALUES (?, ?)", rows)
        return sessions, [link for link in self._drained if link in network.link_number]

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

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """The writes within the block are made together or not at all. Raises Unavailable."""
        if self._database is not None and self._database.in_transaction:
            yield
            return
        try:
            with self._connection() as database:
                database.execute("BEGIN")
                yield
                database.execute("INSERT OR REPLACE INTO counters VALUES ('serial', ?)", (self._serial + 1,))
        except (sqlite3.Error, OSError) as error:
            raise Unavailable(
                f"the controller cannot write its state, so nothing was changed: {error}"
            ) from None
        self._serial += 1
        integrity.note_serial(self._directory, self._serial)

    def _write(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        with self.transaction():
            self._connection().executemany(statement, rows)

    def save(self, sessions: Iterable[tuple[Plan, Controls]]) -> None:
        network = self._network
        rows = (
            (
                plan.request.id,
                _json(plan_to_json(plan, plan.cost(network))),
                network.grid.start_mhz,
                *astuple(controls),
            )
            for plan, controls in sessions
        )
        self._write(
            f"INSERT OR REPLACE INTO sessions (id, plan, start_mhz, {_CONTROLS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            rows,
        )

    def save_controls(self, session: str, controls: Controls) -> None:
        statement = f"UPDATE sessions SET ({_CONTROLS}) = (?, ?, ?, ?, ?) WHERE id = ?"
        self._write(statement, [(*astuple(controls), session)])

    def delete(self, session: str) -> None:
        self._write("DELETE FROM sessions WHERE id = ?", [(session,)])

    def drain(self, link: str, drained: bool) -> None:
        statement = (
            "INSERT OR IGNORE INTO drained VALUES (?)" if drained else "DELETE FROM drained WHERE link = ?"
        )
        self._write(statement, [(link,)])

    def update_journal(self, records: Mapping[int, Record], obsolete: Collection[int]) -> None:
        rows = (
            (number, session, _json({node: list(table) for node, table in tables.items()}))
            for number, (session, tables) in records.items()
        )
        with self.transaction():
            self._write("INSERT OR REPLACE INTO journal VALUES (?, ?, ?)", rows)
            self._write("DELETE FROM journal WHERE number = ?", [(number,) for number in obsolete])

    def close(self) -> None:
        if self._database is not None:
            self._database.close()
        os.close(self._lock)


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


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
