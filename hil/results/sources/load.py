"""Telling what each source is, and loading them all."""

import logging
from datetime import date, time
from functools import partial
from pathlib import Path

from hil.basics.errors import UsageError
from hil.results.sources.merge import merge
from hil.results.sources.results_file import read_results_file
from hil.results.sources.source import Filters, moment
from hil.results.sources.stored import read_store
from hil.results.store.database import STORE_NAME, find_store, is_sqlite, read_sqlite
from hil.results.store.postgres import PostgresServer, is_url
from reports.dataset import Dataset

_log = logging.getLogger(__name__)


def load_results(
    *sources: str | Path,
    part: str | None = None,
    lot: str | None = None,
    serial: str | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    batch: str | None = None,
) -> Dataset:
    """Read stored results as tables, changing no source. Raises UsageError if no run matches.

    Args:
        *sources: Results folders, stores, results files (CSV or xlsx) and `postgresql://` URLs.
        part: Only this part or order code, in any letter case.
        lot: Only this lot.
        serial: Only this serial number.
        since: Only runs that started on this day or later, or from this time on. It is local unless it has a zone.
        until: Only runs that started up to the end of this day, or up to this time.
        batch: Only the runs that one command made, by the id in their column `batch`.
    """
    if not sources:
        raise UsageError("Give a results folder, a store, a results CSV or a postgresql:// URL.")
    filters = Filters(
        part, lot, serial, batch, moment(since, "since", time.min), moment(until, "until", time.max)
    )
    stores, files = [], []
    seen = set()
    for source in sources:
        if is_url(source):
            server = PostgresServer(str(source))
            stores.append(read_store(server.name, server.read, filters))
            continue
        path = _file_of(Path(source))
        if path.resolve() in seen:
            continue
        seen.add(path.resolve())
        _log.info("loading results from %s", path)
        if is_sqlite(path):
            stores.append(read_store(str(path), partial(read_sqlite, path.absolute()), filters))
        else:
            files.append(read_results_file(path, filters))
    if all(source.runs.empty for source in stores + files):
        names = ", ".join(source.name for source in stores + files)
        raise UsageError(f"{names}: there is no run{f' with {filters}' if str(filters) else ''}.")
    return merge(stores, files)


def _file_of(path: Path) -> Path:
    try:
        if (path / "results.csv").is_file() and not (path / STORE_NAME).exists():
            return path / "results.csv"
        return find_store(path)
    except OSError as error:
        raise UsageError(f"{path}: cannot be read: {error.strerror}.") from error
