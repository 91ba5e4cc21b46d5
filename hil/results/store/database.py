"""Opening a store's database, and checking that it is one."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, Engine, NullPool, create_engine, inspect, select
from sqlalchemy.exc import DBAPIError

from hil.basics.errors import BenchError, UsageError
from hil.results.store import schema

STORE_NAME = "results.db"
LOCK_WAIT = 15.0  # s; longer than a report takes to read a million results


class StoreError(BenchError):
    """Results could not be stored."""


def sqlite_engine(path: Path, mode: str) -> Engine:
    """Return an engine on which each statement commits itself, unless BEGIN came before it."""
    # SQLite takes a Windows share only with an empty authority: file:////server/share.
    uri = path.resolve().as_uri()
    uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)

    def connect() -> sqlite3.Connection:
        return sqlite3.connect(f"{uri}?mode={mode}", uri=True, timeout=LOCK_WAIT, check_same_thread=False)

    return create_engine("sqlite://", creator=connect, poolclass=NullPool, isolation_level="AUTOCOMMIT")


def cause_of(error: BaseException) -> BaseException:
    """Return the database's own error, without the statement and its values."""
    return error.orig if isinstance(error, DBAPIError) and error.orig else error


def has_schema(connection: Connection, name: str) -> bool:
    """Say whether the store's tables exist. Refuse a newer format, and another program's SQLite file."""
    tables = inspect(connection).get_table_names()
    if schema.formats.name not in tables:
        if tables and connection.dialect.name == "sqlite":
            raise UsageError(f"{name}: this is another program's database, not a results store.")
        return False
    version = connection.scalar(select(schema.formats.c.version))
    if version != schema.FORMAT_VERSION:
        raise UsageError(
            f"{name}: the store has format {version}, and this release knows format {schema.FORMAT_VERSION}. "
            "Install a newer lx16xx-hil."
        )
    return True


def create_schema(connection: Connection) -> None:
    """Make the tables. The caller holds a lock, within a transaction."""
    schema.metadata.create_all(connection)
    connection.execute(schema.formats.insert().values(version=schema.FORMAT_VERSION))


def find_store(path: Path) -> Path:
    """Return the store that a results folder holds, or the file itself."""
    if path.is_dir():
        if not (path / STORE_NAME).is_file():
            raise UsageError(f"{path}: the folder holds no {STORE_NAME}.")
        return path / STORE_NAME
    if not path.exists():
        raise UsageError(f"{path}: there is no such file or folder.")
    return path


def is_sqlite(path: Path) -> bool:
    """Ask SQLite, because opening and closing the file here would drop the POSIX locks of an open Store."""
    if not path.is_file():
        return False
    try:
        with sqlite_engine(path, "ro").connect() as connection:
            return bool(connection.exec_driver_sql("PRAGMA page_count").scalar())
    except DBAPIError as error:
        return getattr(error.orig, "sqlite_errorcode", None) != sqlite3.SQLITE_NOTADB


@contextmanager
def read_sqlite(path: Path, *, snapshot: bool = True) -> Iterator[Connection]:
    """Open a store read-only. A snapshot sees it at one moment, and may keep a run from starting meanwhile."""
    try:
        with sqlite_engine(path, "ro").connect() as connection:
            if snapshot:
                connection.exec_driver_sql("BEGIN")
            if not has_schema(connection, str(path)):
                raise UsageError(f"{path}: the file is empty, not a results store.")
            yield connection
    except (DBAPIError, sqlite3.Error) as error:
        if not isinstance(cause_of(error), sqlite3.Error):
            raise
        raise UsageError(f"{path}: cannot be read as a results store: {cause_of(error)}.") from error
