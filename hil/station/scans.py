"""Serial numbers, as they are typed, scanned or piped."""

import codecs
import re
from collections.abc import Callable, Iterator

LONGEST_SERIAL = 64
_LONGEST_LINE = 1024  # no more of a line is kept, however long it is
_FRAMING = "\x02\x03\x1a\ufeff"  # a scanner's STX and ETX, and the marks at the ends of a Windows file
_AROUND = re.compile(rf"^[\s{_FRAMING}]+|[\s{_FRAMING}]+$")


class RefusedScan(ValueError):
    """What was scanned cannot be a serial number."""


def lines(read: Callable[[], bytes]) -> Iterator[str]:
    """Yield each line as soon as it ends, in CR, LF or both. `read` gives what has come, and nothing at the end."""
    data = read()
    if data in (b"\xff", b"\xfe"):
        data += read()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes files
    decoder = codecs.getincrementaldecoder("utf-16" if is_wide else "utf-8")("replace")
    rest = ""
    while data:
        *whole, rest = re.split(r"\r\n|\r|\n", rest + decoder.decode(data))
        yield from (line[:_LONGEST_LINE] for line in whole)
        rest = rest[:_LONGEST_LINE]
        data = read()
    if rest := rest + decoder.decode(b"", final=True):
        yield rest[:_LONGEST_LINE]


def serial_of(line: str) -> str:
    """Return the serial number on a line; nothing for an empty scan. Raises RefusedScan."""
    serial = _AROUND.sub("", line)
    shown = ascii(serial[:20]) + "..." * (len(serial) > 20)
    if len(serial) > LONGEST_SERIAL or len(line) >= _LONGEST_LINE:
        raise RefusedScan(f"{shown} is too long: a serial number has {LONGEST_SERIAL} characters at most")
    if "\ufffd" in serial:
        raise RefusedScan(f"{shown} is not UTF-8 text")
    if not serial.isprintable():
        raise RefusedScan(f"{shown} has a control character in it")
    if {"GO", "NO-GO", "ERROR"} & set(serial.split()[1:]):
        raise RefusedScan(f"{shown} has a word in it that a script would take for the verdict")
    return serial
