"""The one place that decodes a file that a user typed or saved."""

import codecs
import logging
import re
import stat
from pathlib import Path

from hil.basics.errors import UsageError

_log = logging.getLogger(__name__)

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\f\r"))
_CHUNK = 1 << 20

# A file does not say its code page. These bytes (µ, °, ±, dashes, ä, é and so on) mean the same in the
# Western and Central European ones. Three letters together are more likely Cyrillic, Greek or Asian text.
_AGREED = bytes(
    byte
    for byte in range(128, 256)
    if bytes([byte]).decode("cp1252", "replace") == bytes([byte]).decode("cp1250", "ignore")
)
_DOUBTFUL = re.compile(rb"[^\x00-\x7f" + _AGREED + rb"]|[\xc0-\xff]{3}|[\xc2\xc3\xce\xe2][\x80-\xbf]")


def read_text(path: Path, *, max_bytes: int) -> str:
    """Return a file's text, with no byte-order mark and with every line ending in LF."""
    return as_utf8(read_bytes(path, max_bytes=max_bytes), path).decode("utf-8")


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    """Return a file's bytes. One that is too large is refused without being read."""
    _log.debug("reading %s", path)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise UsageError(f"{path}: this is a folder, not a file.")
        if status.st_size <= max_bytes:
            with path.open("rb") as file:
                # A pipe or a device has no size to check beforehand.
                data = file.read() if stat.S_ISREG(status.st_mode) else file.read(max_bytes + 1)
            if len(data) <= max_bytes:
                return data
    except FileNotFoundError as error:
        raise UsageError(f"{path}: there is no such file.") from error
    except OSError as error:
        raise UsageError(f"{path}: cannot be read: {error.strerror}.") from error
    raise UsageError(f"{path}: the file is too large. The limit is {format_size(max_bytes)}.")


def format_size(size: int) -> str:
    for name, factor in (("MB", 10**6), ("kB", 10**3)):
        if size >= factor:
            return f"{size / factor:.4g} {name}"
    return f"{size} bytes"


def as_utf8(data: bytes, path: Path) -> bytes:
    """Do the work of `read_text` in bytes, which hold a large table in half the memory."""
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode("utf-8")
        except UnicodeDecodeError as error:
            raise UsageError(
                f"{path}: the file is binary, or is {encoding.upper()} text cut short."
            ) from error
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of `copy a+b`
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    start = data[:4096]
    if b"\0" in data or len(start.translate(None, _CONTROLS)) < 0.95 * len(start):
        raise UsageError(f"{path}: the file is binary, not text.")
    if not _is_utf8(data):
        data = _from_code_page(data, path)
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of what is mostly ASCII.
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK):
            decoder.decode(data[start : start + _CHUNK])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _from_code_page(data: bytes, path: Path) -> bytes:
    if doubt := _DOUBTFUL.search(data):
        line = data.count(b"\n", 0, doubt.start()) + 1
        raise UsageError(
            f"{path}, line {line}: the file is not UTF-8, and what byte 0x{doubt[0][0]:02X} means depends on "
            "its code page. Save it as UTF-8."
        )
    _log.info("%s is not UTF-8, and is read as Windows-1252", path)
    return data.decode("cp1252").encode("utf-8")
