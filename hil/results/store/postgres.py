"""Reaching a shared PostgreSQL store without ever showing its password."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from hil.basics.errors import UsageError
from hil.results.store.database import StoreError, cause_of, has_schema

_EXAMPLE = "postgresql://user@host:5432/database"
# A dead network must end in an error, not in a station that waits for ever.
_DEFAULTS = {"connect_timeout": 10, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}


def is_url(source: object) -> bool:
    """Tell a URL from a path, even one that is mistyped and may still hold a password."""
    return bool(re.match(r"\s*([A-Za-z][\w+]+:[/\\]|[\w+]{2,}:.*@)", str(source)))


class PostgresServer:
    """A PostgreSQL database. `name` is its URL without the password."""

    def __init__(self, url: str) -> None:
        # A URL that has been through pathlib has lost a slash.
        parts = re.fullmatch(r"postgres(?:ql)?(?:\+psycopg2?)?://?(.*)", url.strip(), re.IGNORECASE)
        if not parts:
            raise UsageError(f"The URL must have the form {_EXAMPLE}.")
        self._options = options = _parse(f"postgresql://{parts[1]}")
        user = f"{options['user']}@" if "user" in options else ""
        port = f":{options['port']}" if "port" in options else ""
        self.name = f"postgresql://{user}{options.get('host', '')}{port}/{options.get('dbname', '')}"

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        import psycopg

        options: dict[str, Any] = {**_DEFAULTS, **self._options, "client_encoding": "utf8"}
        engine = create_engine(
            "postgresql+psycopg://", creator=lambda: psycopg.connect(**options), poolclass=NullPool
        )
        try:
            with engine.connect() as connection:
                yield connection
        except (DBAPIError, psycopg.Error) as error:
            if not isinstance(cause_of(error), psycopg.Error):
                raise
            cause = str(cause_of(error)).strip().partition("\n")[0]
            if password := options.get("password"):
                cause = re.sub(rf"(?<!\w){re.escape(password)}(?!\w)", "***", cause)
            raise StoreError(f"{self.name}: {cause}") from None

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Open the store read-only, as it stands at one moment."""
        try:
            with self.connect() as connection:
                connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
                if not has_schema(connection, self.name):
                    raise UsageError(f"{self.name}: no results have been pushed to this database.")
                yield connection
        except StoreError as error:
            raise UsageError(str(error)) from None


def _parse(url: str) -> dict[str, str]:
    try:
        from psycopg import ProgrammingError
        from psycopg.conninfo import conninfo_to_dict
    except ImportError:
        raise UsageError("PostgreSQL needs an optional extra: pip install 'lx16xx-hil[postgres]'") from None
    # Where a password breaks the URL, pieces of it turn up in other fields and in the parser's own message.
    malformed = UsageError(
        f"The URL must have the form {_EXAMPLE}. In a password, write @ as %40, / as %2F and % as %25, "
        "or give the password in PGPASSWORD instead."
    )
    try:
        options = {name: str(value) for name, value in conninfo_to_dict(url).items()}
    except (ProgrammingError, UnicodeError):
        raise malformed from None
    misplaced = "@" in options.get("host", "") + options.get("dbname", "") or "?" in options.get("user", "")
    if misplaced or not re.fullmatch(r"[\d,]*", options.get("port", "")):
        raise malformed
    return options
