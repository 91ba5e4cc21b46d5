"""Writing a report so that a failure leaves the previous one whole."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from reports.errors import ReportError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Give a file that takes the place of `path` once it is complete."""
    if path.exists() and not path.is_file():
        raise ReportError(f"Cannot write {path}: it is a folder or a device, not a file.")
    draft = path.with_name(f".{uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except (FileExistsError, NotADirectoryError) as error:
        raise ReportError(f"Cannot write {path}: {path.parent} is not a folder.") from error
    except PermissionError as error:
        raise ReportError(
            f"Cannot write {path}: permission denied. If it is open in Excel or another program, close it."
        ) from error
    except OSError as error:
        raise ReportError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
