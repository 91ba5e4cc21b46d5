"""Where the log goes: a file of bounded size in the results folder, and standard error with `--verbose`.

Each module logs through the standard `logging`, under its own name. Commands and replies are at DEBUG.
"""

import io
import logging
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from hil.basics.errors import UsageError
from hil.basics.version import software

LOG_NAME = "hil.log"
# A whole table writes about 2.5 MB. With the one older file that is kept, the last four tables are always there.
LARGEST_LOG = 10_000_000

_PACKAGES = ("hil", "instruments", "reports", "testplans")
_row = ContextVar("row", default="-")


@contextmanager
def measuring(row: str) -> Iterator[None]:
    """Mark what is logged within the block with a row's id."""
    token = _row.set(row)
    try:
        yield
    finally:
        _row.reset(token)


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return f"{self.formatTime(record)} {record.levelname} [{_row.get()}] {record.name}: {record.message}"


class _StandardError(logging.Handler):
    """Looks the stream up for each line, since a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError, ValueError):  # a terminal that has hung up must not keep an output on
            print(self.format(record), file=sys.stderr)


class _BoundedFile(logging.Handler):
    """Appends to a file, and moves it aside when it is full. No trouble with the file ever stops a run.

    The standard RotatingFileHandler formats each line twice and asks the disk about the file each time, and it
    raises where another process has the file open on Windows.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._file: io.FileIO | None = None
        self._has_failed = False

    def emit(self, record: logging.LogRecord) -> None:
        if self._has_failed:
            return
        line = f"{self.format(record)}\n".encode(errors="backslashreplace")
        try:
            file = self._file or self._open("ab")
            if file.tell() + len(line) > LARGEST_LOG:
                file = self._start_anew(file)
            file.write(line)  # with no buffer, so that a killed run keeps its last command
        except OSError as error:
            self._has_failed = True
            with suppress(OSError, ValueError):
                print(f"hil: {self._path}: the log ends here: {error.strerror}", file=sys.stderr)

    def _open(self, mode: str) -> io.FileIO:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file = io.FileIO(self._path, mode)
        heading = (
            f"# {software()}, Python {platform.python_version()} on {sys.platform}, process {os.getpid()}"
        )
        self._file.write(f"{heading}\n".encode())
        return self._file

    def _start_anew(self, full: io.FileIO) -> io.FileIO:
        full.close()
        try:
            self._path.replace(self._path.with_name(f"{self._path.name}.1"))
        except OSError:  # another process has it open, and the size must stay bounded all the same
            return self._open("wb")
        return self._open("ab")

    def close(self) -> None:
        if self._file:
            self._file.close()
        super().close()


class _OnlyIfAsked(logging.Filter):
    """Keeps our lines from a host's handler, such as pytest's, unless somebody has given that a level."""

    def __init__(self, handler: logging.Handler) -> None:
        super().__init__()
        self._handler = handler

    def filter(self, record: logging.LogRecord) -> bool:
        return self._handler.level != logging.NOTSET or record.name.partition(".")[0] not in _PACKAGES


@contextmanager
def _logging_to(handler: logging.Handler) -> Iterator[None]:
    handler.setFormatter(_Formatter())
    with closing(handler), ExitStack() as undo:
        for hosts in logging.getLogger().handlers:
            only_if_asked = _OnlyIfAsked(hosts)
            hosts.addFilter(only_if_asked)
            undo.callback(hosts.removeFilter, only_if_asked)
        for logger in map(logging.getLogger, _PACKAGES):
            undo.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.DEBUG)
            logger.addHandler(handler)
            undo.callback(logger.removeHandler, handler)
        yield


@contextmanager
def log_to_file(path: Path) -> Iterator[None]:
    """Keep everything that is logged within the block in a file. A wrong call leaves no new folder behind."""
    new_folders = [folder for folder in path.parents if not os.path.exists(folder)]  # noqa: PTH110 (it never raises)
    try:
        with _logging_to(_BoundedFile(path)):
            yield
    except UsageError:
        with suppress(OSError):
            if new_folders and list(path.parent.iterdir()) == [path]:
                path.unlink()
                for folder in new_folders:
                    folder.rmdir()
        raise


@contextmanager
def log_to_terminal() -> Iterator[None]:
    """Show everything that is logged within the block on standard error."""
    with _logging_to(_StandardError()):
        yield
