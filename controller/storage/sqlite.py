"""Sessions on disk, in SQLite. Each write is one transaction, flushed before it returns."""

import fcntl
import json
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path

from lightgrove.model import InputError, Network, Plan, Refused, Unavailable, verify
from lightgrove.model.formats.plans import plan_from_json, plan_to_json

from ..core.session import Controls

FILE = "state.sqlite"
# Step i takes schema version i to i + 1. Add steps; never change one that has been released.
MIGRATIONS = (
    """
    CREATE TABLE sessions (
        id TEXT PRIMARY KEY, plan TEXT NOT NULL, is_on INTEGER NOT NULL, locked_out INTEGER NOT NULL,
        standing INTEGER NOT NULL, request_id TEXT NOT NULL);
    CREATE TABLE drained (link TEXT PRIMARY KEY);
    CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
    """,
)


class Store:
    """One controller's lock on a state directory, and the database in it. It may be used from one thread at a time.

    `sessions`, `drained` and `election_id` are as found on opening.
    """

    def __init__(self, directory: Path, network: Network) -> None:
        self._directory, self._network = directory, network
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
        try:
            try:
                self._read(self._connection())
            except sqlite3.OperationalError:
                self._read_copy()
        except (sqlite3.DatabaseError, OSError, ValueError) as error:
            raise InputError(
                f"cannot read {self._directory / FILE}, which is left as it is: {error}"
            ) from None
        if violations := verify(self._network, [plan for plan, _ in self.sessions]):
            raise InputError(
                f"the sessions stored in {self._directory} do not fit this topology ({violations[0]}); "
                "start with the earlier topology and flags, or give another --state"
            )
        with suppress(Unavailable):
            self._write("INSERT OR REPLACE INTO counters VALUES ('election', ?)", [(self.election_id,)])

    def _read_copy(self) -> None:
        """On a full or read-only disk SQLite cannot replay its log in place, yet the network must be served."""
        with tempfile.TemporaryDirectory() as scratch:
            for path in self._directory.glob(f"{FILE}*"):
                shutil.copyfile(path, Path(scratch, path.name))
            with closing(_open(Path(scratch, FILE), self._directory)) as database:
                self._read(database)

    def _read(self, database: sqlite3.Connection) -> None:
        rows = database.execute(
            "SELECT plan, is_on, locked_out, standing, request_id FROM sessions ORDER BY id"
        )
        self.sessions = [
            (
                plan_from_json(json.loads(plan)),
                Controls(bool(on), bool(locked_out), bool(standing), request_id),
            )
            for plan, on, locked_out, standing, request_id in rows
        ]
        drained = [link for (link,) in database.execute("SELECT link FROM drained")]
        self.drained = [link for link in drained if link in self._network.link_number]
        last = dict(database.execute("SELECT name, value FROM counters")).get("election", 0)
        # The clock ranks controllers with different directories; the counter outlasts a clock set back.
        self.election_id: int = max(last + 1, time.time_ns() // 1000)

    def _connection(self) -> sqlite3.Connection:
        if self._database is None:
            self._database = _open(self._directory / FILE, self._directory)
        return self._database

    def _write(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        try:
            with self._connection() as database:
                database.executemany(statement, rows)
        except sqlite3.Error as error:
            raise Unavailable(
                f"the controller cannot write its state, so nothing was changed: {error}"
            ) from None

    def save(self, sessions: Iterable[tuple[Plan, Controls]]) -> None:
        rows = (
            (
                plan.request.id,
                json.dumps(plan_to_json(plan, plan.cost(self._network)), separators=(",", ":")),
                controls.on,
                controls.locked_out,
                controls.standing,
                controls.request_id,
            )
            for plan, controls in sessions
        )
        self._write("INSERT OR REPLACE INTO sessions VALUES (?, ?, ?, ?, ?, ?)", rows)

    def delete(self, session: str) -> None:
        self._write("DELETE FROM sessions WHERE id = ?", [(session,)])

    def drain(self, link: str, drained: bool) -> None:
        statement = (
            "INSERT OR IGNORE INTO drained VALUES (?)" if drained else "DELETE FROM drained WHERE link = ?"
        )
        self._write(statement, [(link,)])

    def close(self) -> None:
        if self._database is not None:
            self._database.close()
        os.close(self._lock)


def _open(path: Path, directory: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, check_same_thread=False)
    try:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > len(MIGRATIONS):
            raise InputError(
                f"{directory} has schema version {version}, and this release reads up to {len(MIGRATIONS)}; upgrade it"
            )
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        for step, script in enumerate(MIGRATIONS[version:], version + 1):
            database.executescript(f"BEGIN; {script}; PRAGMA user_version = {step}; COMMIT;")
    except BaseException:
        database.close()
        raise
    return database
