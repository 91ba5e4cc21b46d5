"""The bench file that reaches a running emulator."""

from pathlib import Path

import tomli_w

from hil.basics.errors import UsageError
from hil.bench.file import BenchFile
from reports.files import atomic_write_text

_EMULATED_HEADER = (
    "# Written by `hil emulate`. These addresses hold while it runs; all results are marked as emulated.\n"
)


def write_emulated_bench(file: BenchFile, path: Path) -> None:
    """Write it whole or not at all, and never over a file that describes a real bench."""
    data = {"format": file.format} | file.model_dump(exclude_defaults=True, exclude_none=True)
    try:
        if path.exists() and path.stat().st_size and b"[emulator]" not in path.read_bytes():
            raise UsageError(f"{path} exists and was not written by `hil emulate`; name another file")
        with atomic_write_text(path) as draft:
            draft.write(_EMULATED_HEADER + tomli_w.dumps(data))
    except OSError as error:
        raise UsageError(f"{path} cannot be written: {error.strerror}") from error
