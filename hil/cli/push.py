"""`hil push`: copy a station's runs to a shared PostgreSQL store."""

from pathlib import Path
from typing import Annotated

import typer

from hil.basics.errors import UsageError
from hil.cli import options


def push(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help="Results folders or stores.")],
    url: Annotated[
        str,
        typer.Argument(
            metavar="URL",
            help="postgresql://user@host/database. PGPASSWORD or a .pgpass file can hold the password.",
        ),
    ],
    verbose: options.Verbose = False,
) -> None:
    """Copy new runs to a shared PostgreSQL database. It is safe to repeat."""
    from hil.results.store.database import StoreError, find_store
    from hil.results.store.postgres import PostgresServer, is_url
    from hil.results.store.push import push_store

    if any(map(is_url, sources)):
        raise UsageError("The results folder comes first and the URL last: hil push SOURCE URL.")
    server = PostgresServer(url)
    conflicts = []
    try:
        for path in [find_store(Path(source)) for source in sources]:
            pushed = push_store(path, server)
            conflicts += pushed.conflicts
            print(
                f"{path} -> {server.name}: runs {pushed.new} new, {pushed.updated} updated, "
                f"{pushed.unchanged} already there; results {pushed.results} copied."
            )
    except KeyboardInterrupt as error:
        raise StoreError("The push was interrupted. Run it again to copy the rest.") from error
    if conflicts:
        raise StoreError(
            f"{server.name} holds other results for these runs, which went on in two copies of a store. "
            f"They were left as they are: {', '.join(conflicts)}."
        )
