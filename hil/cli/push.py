"""`hil push`: copy a station's runs to a shared PostgreSQL store."""

from pathlib import Path
from typing import Annotated

import typer

from hil.errors import UsageError


def push(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help="Results folders or stores.")],
    url: Annotated[
        str,
        typer.Argument(
            metavar="URL",
            help="postgresql://user@host/database. PGPASSWORD or a .pgpass file can hold the password.",
        ),
    ],
) -> None:
    """Copy new runs to a shared PostgreSQL database. It is safe to repeat."""
    from hil.store.database import StoreError, find_store
    from hil.store.postgres import Server, is_url
    from hil.store.push import push_store

    if any(map(is_url, sources)):
        raise UsageError("The results folder comes first and the URL last: hil push SOURCE URL.")
    server = Server(url)
    conflicts = []
    try:
        for path in [find_store(Path(source)) for source in sources]:
            pushed = push_store(path, server)
            conflicts += pushed.conflicts
            print(
                f"{path} -> {server.name}: runs {pushed.new} new, {pushed.updated} updated, "
                f"{pushed.unchanged} already there; results {pushed.results} copied."
            )
    except KeyboardInterrupt:
        raise StoreError("The push was interrupted. Run it again to copy the rest.") from None
    if conflicts:
        raise StoreError(
            f"{server.name} holds other results for these runs, which went on in two copies of a store. "
            f"They were left as they are: {', '.join(conflicts)}."
        )
