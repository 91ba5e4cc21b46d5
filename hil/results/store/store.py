"""The SQLite store that a bench writes to as it measures."""

import logging
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self, cast

from sqlalchemy import Insert, Table, bindparam, func, literal_column, select
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError

from hil.basics.errors import UsageError
from hil.datasheet.results import Result, Run
from hil.datasheet.rows import Row
from hil.results.store import database, records, schema
from hil.results.store.database import StoreError, cause_of

_log = logging.getLogger(__name__)

_FAILURES = (DBAPIError, sqlite3.Error, OSError)
_PASSING_TROUBLE = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


def _compile(statement: Insert) -> str:
    return str(statement.compile(dialect=sqlite.dialect(paramstyle="named")))


def _insert_at_end_of_run(table: Table, *, step: bool) -> str:
    results = schema.results.c
    last = select(func.max(results.position)).where(results.run_key == bindparam("run_key")).scalar_subquery()
    position = func.coalesce(last + literal_column("1"), literal_column("1")) if step else last
    values: dict[str, object] = {column.name: bindparam(column.name) for column in table.c}
    return _compile(table.insert().inline().values({**values, "position": position}))


# `add` hands these straight to the driver, since executing through SQLAlchemy costs more than the write.
_ADD_DEFINITION = _compile(sqlite.insert(schema.definitions).on_conflict_do_nothing())
_ADD_RESULT = _insert_at_end_of_run(schema.results, step=True)
_ADD_PLOTS = _insert_at_end_of_run(schema.plots, step=False)


class Store:
    """Every run made into one results folder. Several processes may have it open; use one thread each."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._run_keys: dict[str, int] = {}  # of unfinished runs only, so that memory stays flat
        self._definition_keys: dict[tuple[Row, str, bool], int] = {}
        try:
            if path.is_dir():
                raise UsageError(f"{path}: this is a folder, not a results store.")
            path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = database.sqlite_engine(path, "rwc").connect()
            self._driver = cast(sqlite3.Connection, self._connection.connection.driver_connection)
            try:
                self._prepare()
            except BaseException:
                self._connection.close()
                raise
        except _FAILURES as error:
            kind = StoreError if _code_of(error) in _PASSING_TROUBLE else UsageError
            raise kind(f"{path}: cannot be opened as a results store: {_describe(error)}.") from error

    def _prepare(self) -> None:
        with self._transaction():
            if not database.has_schema(self._connection, str(self.path)):
                database.create_schema(self._connection)
        # SQLite does not wait for a lock when it changes the journal.
        deadline = time.monotonic() + database.LOCK_WAIT
        while True:
            try:
                self._driver.execute("PRAGMA journal_mode = WAL").fetchall()
                break
            except sqlite3.OperationalError as error:
                if _code_of(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)
                _log.debug("%s was busy, and is tried again", self.path)
        # A commit now reaches the operating system at once, and the disk at `finish`.
        self._driver.execute("PRAGMA synchronous = NORMAL")
        self._driver.execute("PRAGMA fullfsync = ON")  # macOS's plain fsync stops at the drive's cache
        self._file = self.path.absolute()
        self._file_status = self._file.stat()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Fold the write-ahead log in, leaving one file that can be copied, or read from a read-only disk."""
        if self._connection.closed:
            return
        # Where this fails, as it does while another process has the store open, the log stays and is valid.
        try:
            self._driver.execute("PRAGMA busy_timeout = 0")
            self._driver.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            self._driver.execute("PRAGMA journal_mode = DELETE").fetchall()
        except sqlite3.Error:
            _log.info("%s keeps its write-ahead log", self.path, exc_info=True)
        self._connection.close()

    def begin(self, run: Run) -> None:
        """Record that a run has started, or that a stored one goes on."""
        with self._failing_as("written"):
            self._run_keys[run.id] = self._save(run)

    def add(self, run: Run, result: Result) -> None:
        """Commit one result. Once this returns, killing the process does not lose it."""
        if run.id not in self._run_keys:
            self.begin(run)
        with self._failing_as("written"):
            record = records.pack_result(result, self._run_keys[run.id], self._definition_key(result))
            if not result.plots:
                self._driver.execute(_ADD_RESULT, record)
                return
            with self._transaction():
                self._driver.execute(_ADD_RESULT, record)
                self._driver.execute(_ADD_PLOTS, record | records.pack_plots(result.plots))

    def finish(self, run: Run) -> None:
        """Store the run's fields as they now stand, and wait until it and its results are on the disk."""
        with self._failing_as("written"):
            self._driver.execute("PRAGMA synchronous = FULL")
            try:
                self._save(run)
            finally:
                self._driver.execute("PRAGMA synchronous = NORMAL")
            # POSIX lets writes to a deleted file succeed.
            if not (self._file.exists() and os.path.samestat(self._file.stat(), self._file_status)):
                raise StoreError(f"{self.path}: the store was moved or deleted while it was in use.")
        self._run_keys.pop(run.id, None)

    def runs(
        self,
        *,
        batch: str | None = None,
        part: str | None = None,
        lot: str | None = None,
        serial: str | None = None,
    ) -> list[Run]:
        """Return the runs that match exactly, in the order in which they began."""
        # Few runs share a serial and most share a part. SQLite cannot know that, so it is given one index.
        asked = {"serial": serial, "batch": batch, "lot": lot, "part": part}
        wanted = [(name, records.storable(text)) for name, text in asked.items() if text is not None]
        query = select(schema.runs).order_by(schema.runs.c.key)
        for name, text in wanted[:1]:
            query = query.where(schema.runs.c[name] == text)
        with self._failing_as("read"):
            return [
                records.unpack_run(stored)
                for stored in self._connection.execute(query).mappings()
                if all(stored[name] == text for name, text in wanted)
            ]

    def results(self, run_id: str) -> list[Result]:
        """Return a run's results in the order in which they were added."""
        run_key = select(schema.runs.c.key).where(schema.runs.c.id == run_id).scalar_subquery()
        results = select(schema.results).where(schema.results.c.run_key == run_key)
        used = results.with_only_columns(schema.results.c.definition_key)
        with self._failing_as("read"):
            stored, definitions, plots = [
                self._connection.execute(query).mappings().all()
                for query in (
                    results.order_by(schema.results.c.position),
                    select(schema.definitions).where(schema.definitions.c.key.in_(used)),
                    select(schema.plots).where(schema.plots.c.run_key == run_key),
                )
            ]
        by_key = {each["key"]: each for each in definitions}
        drawn = {each["position"]: records.unpack_plots(each) for each in plots}
        return [
            records.unpack_result(each, by_key[each["definition_key"]], drawn.get(each["position"], ()))
            for each in stored
        ]

    def _save(self, run: Run) -> int:
        runs = schema.runs
        record = records.pack_run(run)
        with self._transaction():
            key: int | None = self._connection.scalar(select(runs.c.key).where(runs.c.id == run.id))
            if key is None:
                return self._connection.execute(runs.insert(), record | {"revision": 1}).lastrowid
            update = runs.update().where(runs.c.key == key).values(revision=runs.c.revision + 1)
            self._connection.execute(update, record)
            return key

    def _definition_key(self, result: Result) -> int:
        definition = (result.row, result.method, result.headline)
        key = self._definition_keys.get(definition)
        if key is None:
            record = records.pack_definition(result)
            self._driver.execute(_ADD_DEFINITION, record)
            key = self._definition_keys[definition] = int(record["key"])
        return key

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            self._driver.execute("BEGIN IMMEDIATE")
            yield
            self._driver.commit()
        finally:
            self._driver.rollback()

    @contextmanager
    def _failing_as(self, action: str) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            raise StoreError(f"{self.path}: the store cannot be {action}: {_describe(error)}.") from error


def _code_of(error: Exception) -> int:
    return getattr(cause_of(error), "sqlite_errorcode", 0) & 0xFF


def _describe(error: Exception) -> str:
    if isinstance(error, FileExistsError):
        return f"{error.filename} is a file, not a folder"
    return str(getattr(error, "strerror", None) or cause_of(error))
