"""Writing a file whole or not at all, so that a failure leaves the previous one as it was."""

import io
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO
from uuid import uuid4

from reports.errors import ReportError

_log = logging.getLogger(__name__)


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Give a file that takes the place of `path` once it is complete and on the disk. Raises OSError."""
    draft = path.with_name(f".{uuid4().hex[:8]}.tmp")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        _log.debug("wrote %s", path)
    finally:
        try:
            draft.unlink(missing_ok=True)
        except OSError:
            _log.warning("%s could not be removed", draft, exc_info=True)


@contextmanager
def atomic_write_text(path: Path) -> Iterator[TextIO]:
    """The same for UTF-8 text. Line ends are written as they are given."""
    with atomic_write(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        yield text
        text.detach()  # which flushes, and leaves the file open


@contextmanager
def report_file(path: Path) -> Iterator[BinaryIO]:
    """The same, but a failure is a ReportError that says what to do."""
    if path.exists() and not path.is_file():
        raise ReportError(f"Cannot write {path}: it is a folder or a device, not a file.")
    try:
        with atomic_write(path) as file:
            yield file
    except (FileExistsError, NotADirectoryError) as error:
        raise ReportError(f"Cannot write {path}: {path.parent} is not a folder.") from error
    except PermissionError as error:
        raise ReportError(
            f"Cannot write {path}: permission denied. If it is open in Excel or another program, close it."
        ) from error
    except OSError as error:
        raise ReportError(f"Cannot write {path}: {error.strerror or error}.") from error
