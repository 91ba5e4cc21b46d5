"""Loads a user's Python, and says where it went wrong."""

import importlib
import importlib.util
import logging
import sys
import traceback
import zlib
from pathlib import Path

from hil.basics.errors import HilError, UsageError

_log = logging.getLogger(__name__)

FRAMEWORK = Path(__file__).resolve().parents[1]  # the folder of `hil` itself


def load_object(reference: str, folder: Path) -> object:
    """Load `module:name`, or `file.py:name` from a folder. A mistake in that code is reported with its place."""
    where, _, attribute = reference.rpartition(":")
    _log.debug("loading %s", reference)
    try:
        module = _import_file(folder / where) if where.endswith(".py") else importlib.import_module(where)
    except HilError:
        raise
    except Exception as error:
        raise UsageError(f"{where} cannot be loaded: {describe_exception(error)}") from error
    if not hasattr(module, attribute):
        raise UsageError(f"{where} does not define '{attribute}'")
    return getattr(module, attribute)


def describe_exception(error: BaseException) -> str:
    """Name an exception in a plan's code, and the line that raised it."""
    frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith("<")]
    outside = [each for each in frames if FRAMEWORK not in Path(each.filename).resolve().parents]
    place = f" ({Path(outside[-1].filename).name}, line {outside[-1].lineno})" if outside else ""
    return f"{type(error).__name__}: {error}{place}"


def _import_file(path: Path) -> object:
    path = path.resolve()
    name = f"hil_user_{path.stem}_{zlib.crc32(bytes(path)):x}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        if not path.is_file() or spec is None or spec.loader is None:
            raise UsageError(f"{path}: there is no such file")
        sys.path.append(str(path.parent))  # so that it can import its neighbours
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
