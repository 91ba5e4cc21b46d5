"""Keeps other processes on this computer away from an instrument or a run. A lock ends with its process."""

import hashlib
import logging
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from hil.basics.errors import BenchError, UsageError

_log = logging.getLogger(__name__)


def claim_instrument(address: str) -> ExitStack:
    # VISA's board number 0 and its default ending can each be left out.
    spelled = re.sub(r"^([A-Z]+)0::", r"\1::", address.strip().upper()).removesuffix("::INSTR")
    name = hashlib.sha256(spelled.removesuffix("::INST0").encode()).hexdigest()[:16]
    held = ExitStack()
    try:
        held.enter_context(_lock(name))
    except Timeout as error:
        raise BenchError(f"{address} is in use by another hil process; nothing was sent to it") from error
    except OSError as error:
        _log.warning("%s cannot be locked", address, exc_info=True)
        print(f"hil: {address} cannot be locked against other processes: {error}", file=sys.stderr)
    return held


@contextmanager
def claim_batch(batch: str) -> Iterator[None]:
    """An emulated bench has no lock of its own to keep --resume from a run that is still going."""
    lock = _lock(f"batch-{batch}")
    with ExitStack() as held:
        try:
            held.enter_context(lock)
        except Timeout as error:
            raise UsageError("--resume: that run is still going, in another process") from error
        except OSError:
            _log.warning("the batch cannot be locked", exc_info=True)
        yield
    try:
        Path(lock.lock_file).unlink()
    except OSError:
        _log.info("the lock's file stays", exc_info=True)


def _lock(name: str) -> FileLock:
    return FileLock(Path(tempfile.gettempdir()) / f"hil-{name}.lock", timeout=0, mode=0o666)
