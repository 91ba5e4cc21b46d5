"""The events of a recording: each call that left the program, and what came of it.

The file is a series of gzip members, each with a checksum of its own, so a crash or damage costs only its end.
"""

import gzip
import json
import logging
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

from hil.basics.errors import BenchError, SafetyError
from hil.bench.operator import NoOperator, NotConfirmed
from instruments.errors import BadReply, InstrumentError, LinkError, NoReply, Unreachable

_log = logging.getLogger(__name__)

T = TypeVar("T")
Event = dict[str, Any]

_ERRORS = {
    each.__name__: each
    for each in (
        NoReply,
        Unreachable,
        LinkError,
        BadReply,
        InstrumentError,
        NotConfirmed,
        NoOperator,
        SafetyError,
        BenchError,
    )
}
_LONGEST_TEXT = 200  # longer data follows its line as it is
_MEMBER_BYTES, _MEMBER_SECONDS = 1 << 18, 0.5
_LARGEST_MEMBER = 1 << 26


class LeftRecording(BenchError):
    """A replay asks for something that the recording does not hold."""


class TapeWriter:
    def __init__(self, path: Path) -> None:
        self.time = 0.0  # of the last event, in seconds from the first
        self._path = path
        self._file = path.open("xb", buffering=0)
        self._began = time.monotonic()
        self._pending: list[bytes] = []
        self._size = 0
        self._flushed = 0.0

    def call(self, op: str, who: str, ask: object, action: Callable[[], T]) -> T:
        event: Event = {"op": op, "who": who, "ask": ask}
        try:
            event["got"] = result = action()
        except tuple(_ERRORS.values()) as error:
            kind = next(name for name, each in _ERRORS.items() if isinstance(error, each))
            self._add(event | {"error": kind, "message": str(error)})
            self.flush()
            raise
        except KeyboardInterrupt:
            self.mark_interrupt()
            raise
        self._add(event)
        return result

    def mark_interrupt(self) -> None:
        self._add({"op": "interrupt"})

    def _add(self, event: Event) -> None:
        self.time = round(time.monotonic() - self._began, 6)
        event, data = {"t": self.time} | {key: each for key, each in event.items() if each is not None}, b""
        if isinstance(got := event.get("got"), bytes):
            if len(got) > _LONGEST_TEXT:
                data, event["bytes"] = event.pop("got"), len(got)
            else:
                event["got"] = got.decode("latin-1")
        self._pending.append(json.dumps(event).encode() + b"\n" + data)
        self._size += len(self._pending[-1])
        if self._size > _MEMBER_BYTES or self.time - self._flushed > _MEMBER_SECONDS:
            self.flush()

    def flush(self) -> None:
        """A full disk ends the recording and nothing else: outputs may be waiting to be turned off."""
        if self._pending and not self._file.closed:
            member = gzip.compress(b"".join(self._pending), compresslevel=1, mtime=0)
            self._pending = []
            try:
                if self._file.write(member) != len(member):
                    raise OSError(0, "the disk is full")
            except OSError as error:
                _log.error("the recording ends here", exc_info=True)
                self._file.close()
                with suppress(OSError):
                    print(f"hil: {self._path}: the recording ends here: {error.strerror}", file=sys.stderr)
        self._pending, self._size, self._flushed = [], 0, self.time

    def close(self) -> None:
        self.flush()
        self._file.close()


class TapeReader:
    def __init__(self, path: Path, advice: str) -> None:
        """`advice` ends the message on a call that differs from the recorded one."""
        self.time = 0.0
        self.left: LeftRecording | None = None  # once set, every call raises it
        self._advice = advice
        self._file = path.open("rb")
        self._events = self._read()
        self._number = 0
        self._end = "the recording ends there: its run was killed, or it is not complete"

    def call(self, op: str, who: str, ask: object, action: Callable[[], T]) -> T:
        if self.left:
            raise self.left
        event = next(self._events, None)
        self._number += 1
        if event is None:
            self._leave(self._end)
        if event["op"] == "interrupt":
            self._leave("the recorded run was interrupted there")
        recorded = (event["op"], event.get("who"), event.get("ask"))
        # How long a wait is can differ in its last digit between computers, and changes nothing here.
        if recorded != (op, who, recorded[2] if op == "sleep" else ask):
            self._leave(
                f"it asks for {_describe(op, who, ask)}, where the recording has {_describe(*recorded)}. {self._advice}"
            )
        self.time = event["t"]
        if "error" in event:
            raise _ERRORS.get(event["error"], BenchError)(event.get("message", ""))
        got: Any = event.get("got")
        return cast(T, got.encode("latin-1") if op == "receive" and isinstance(got, str) else got)

    def _leave(self, why: str) -> NoReturn:
        self.left = LeftRecording(f"the replay leaves the recording at event {self._number}: {why}")
        raise self.left

    def _read(self) -> Iterator[Event]:
        try:
            for member in self._members():
                start = 0
                while start < len(member):
                    end = member.index(b"\n", start) + 1
                    event = json.loads(member[start:end])
                    start = end + max(0, event.get("bytes", 0))
                    event |= {"op": str(event["op"]), "t": float(event["t"])}
                    yield event | {"got": member[end:start]} if "bytes" in event else event
        except (zlib.error, OSError, ValueError, LookupError, TypeError, AttributeError):
            _log.warning("the recording cannot be read further", exc_info=True)
            self._end = "the recording is damaged there"

    def _members(self) -> Iterator[bytes]:
        """Nothing is used before its checksum has been seen."""
        rest = b""
        while True:
            unpacker, member = zlib.decompressobj(wbits=31), bytearray()
            while not unpacker.eof:
                if not (packed := rest or self._file.read(1 << 16)):
                    return
                member += unpacker.decompress(packed)
                rest = unpacker.unused_data
                if len(member) > _LARGEST_MEMBER:
                    raise ValueError
            yield bytes(member)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        self._file.close()


def _describe(op: object, who: object, ask: object) -> str:
    return f"'{op}' on {who}" + ("" if ask is None else f" with {str(ask)[:80]!r}")
