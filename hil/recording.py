"""Records all that passes between a session and its bench, and replays it with no bench at all."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, Self, cast

from pydantic import BaseModel, ValidationError

from hil.bench import Bench
from hil.bench_loading import LoadedBench, read_bench
from hil.benchfile import BenchFile, EmulatorEntry, Lead
from hil.errors import UsageError
from hil.hands import RemoteHands
from hil.operator import Operator
from hil.switching_off import SwitchingOff
from hil.tape import LeftRecording, TapeReader, TapeWriter
from hil.text import read_text
from instruments.clock import Clock, WallClock
from instruments.link import PortOpener
from instruments.ports import Address, Port, open_port

FORMAT = 1
RECORDINGS = "recordings"  # the folder within a results folder
_HEADER, _BENCH, _TRAFFIC = "recording.json", "bench.toml", "traffic.gz"

Tape = TapeWriter | TapeReader


class _Served(BaseModel):
    address: str
    model: str


class Header(BaseModel):
    format: int = FORMAT
    software: str
    started: datetime
    part: str
    bench: str  # its name
    instruments: dict[str, _Served]  # as they were opened, which on the emulator is not as the file has them
    emulated: bool
    has_remote_hands: bool
    request: dict[str, Any]  # what was asked for, such as the rows


def _software() -> str:
    return f"lx16xx-hil {version('lx16xx-hil')}"


class _TapedPort:
    def __init__(self, tape: Tape, name: str, address: Address, baud: int, xonxoff: bool) -> None:
        self._tape, self._name = tape, name
        self._opened: list[Port] = []  # stays empty in a replay, which carries out no action
        tape.call("open", name, None, lambda: self._opened.append(open_port(address, baud, xonxoff)))

    def send(self, data: bytes, timeout: float) -> None:
        self._tape.call(
            "send", self._name, data.decode("latin-1"), lambda: self._opened[0].send(data, timeout)
        )

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        return self._tape.call(
            "receive", self._name, None, lambda: self._opened[0].receive(most, timeout, until)
        )

    def discard(self, quiet: float) -> None:
        self._tape.call("discard", self._name, None, lambda: self._opened[0].discard(quiet))

    def now(self) -> float:
        return self._tape.time  # so that a deadline passes at the same event in the replay

    def close(self) -> None:
        for port in self._opened:
            port.close()


class _TapedClock:
    def __init__(self, tape: Tape, clock: Clock) -> None:
        self._tape, self._clock = tape, clock
        self._last = 0.0

    def now(self) -> float:
        try:
            self._last = self._tape.call("now", "clock", None, self._clock.now)
        except LeftRecording:
            return self._last  # the row that has just ended keeps its result, and the next exchange raises
        return self._last

    def sleep(self, seconds: float) -> None:
        self._tape.call("sleep", "clock", round(float(seconds), 6), lambda: self._clock.sleep(seconds))


class _TapedOperator:
    """Whatever an operator can be asked, with the answer."""

    def __init__(self, tape: Tape, operator: object) -> None:
        self._tape, self._operator = tape, operator

    def __getattr__(self, request: str) -> Callable[..., object]:
        def ask(*details: object) -> object:
            shown = [request, *(each.name if isinstance(each, Lead) else str(each) for each in details)]
            self._tape.flush()  # the wait can be long
            return self._tape.call(
                "ask", "operator", shown, lambda: getattr(self._operator, request)(*details)
            )

        return ask


class _NoHands(RemoteHands):
    def _send(self, request: dict[str, object]) -> None:
        pass


class _TapedBench(Bench):
    _tape: Tape

    def __enter__(self) -> Self:
        ask_for_news, tape = self.overstress, self._tape

        def news() -> list[str]:
            found = tape.call("overstress", "emulator", None, ask_for_news)
            tape.flush()  # it is asked for as each procedure ends
            return found

        self.overstress = news
        self.operator = cast(Operator, _TapedOperator(tape, self.operator))
        try:
            return super().__enter__()
        except BaseException:
            tape.close()
            raise

    def __exit__(self, *exception: object) -> None:
        try:
            if isinstance(self._tape, TapeWriter) and exception[0] is KeyboardInterrupt:
                self._tape.mark_interrupt()
        finally:
            with ExitStack() as cleanup:
                cleanup.callback(self._tape.close)
                super().__exit__(*exception)

    def port_opener(self, name: str) -> PortOpener:
        return lambda address, baud, xonxoff: _TapedPort(self._tape, name, address, baud, xonxoff)


class RecordedBench(_TapedBench):
    def start_recording(self, under: Path, part: str, loaded: LoadedBench, request: dict[str, Any]) -> Path:
        """Make a new folder for the recording, and return it. Call it before the bench is opened."""
        header = Header(
            software=_software(),
            started=datetime.now(UTC),
            part=part,
            bench=loaded.name,
            instruments={
                name: _Served(address=entry.address, model=entry.model)
                for name, entry in self.file.instruments.items()
            },
            emulated=bool(self.file.emulator),
            has_remote_hands=bool(
                loaded.file.emulator and loaded.file.emulator.hands_port and not self._is_private
            ),
            request=request,
        )
        try:
            folder = _new_folder(under / RECORDINGS)
            (folder / _BENCH).write_text(loaded.text, encoding="utf-8")
            self._tape = TapeWriter(folder / _TRAFFIC)
            (folder / _HEADER).write_text(header.model_dump_json(indent=1), encoding="utf-8")
        except OSError as error:
            raise UsageError(f"{under}: the recording cannot be written: {error.strerror}.") from None
        return folder

    def open_clock(self, cleanup: ExitStack) -> Clock:
        return _TapedClock(self._tape, super().open_clock(cleanup))


def _new_folder(under: Path) -> Path:
    """Names sort by time, so they are in UTC."""
    under.mkdir(parents=True, exist_ok=True)
    stamp = time.strftime("%Y%m%d-%H%M%SZ", time.gmtime())
    for number in count(1):
        try:
            (folder := under / (stamp if number == 1 else f"{stamp}-{number:03}")).mkdir()
        except FileExistsError:
            continue
        break
    return folder


class Recording:
    def __init__(self, path: Path) -> None:
        """`path` is a recording's folder, or a results folder, of which the latest recording is taken."""
        headers = [path / _HEADER] if (path / _HEADER).is_file() else []
        headers = headers or sorted(
            [*path.glob(f"{RECORDINGS}/*/{_HEADER}"), *path.glob(f"*/{_HEADER}")], key=_age
        )
        if not headers:
            why = "it holds no recording" if path.is_dir() else "there is no such folder"
            raise UsageError(f"--replay {path}: {why}. `hil run --record` makes one, and prints its path.")
        self.folder = headers[-1].parent
        self.header = _read_header(headers[-1])
        found = read_bench(self.folder / _BENCH)
        self.loaded = LoadedBench(
            self.header.bench, found.text, self._as_opened(found.file), is_builtin=False
        )

    def _as_opened(self, file: BenchFile) -> BenchFile:
        if file.instruments.keys() != self.header.instruments.keys():
            raise UsageError(f"{self.folder / _BENCH}: it does not list the instruments that were recorded")
        entries = {
            name: entry.model_copy(update=self.header.instruments[name].model_dump())
            for name, entry in file.instruments.items()
        }
        marker = EmulatorEntry() if self.header.emulated else None
        return file.model_copy(update={"instruments": entries, "emulator": marker})


def _age(header: Path) -> str:
    return header.parent.name


def _read_header(path: Path) -> Header:
    text = read_text(path, max_bytes=1 << 24)
    try:
        if (found := _Versioned.model_validate_json(text).format) != FORMAT:
            raise UsageError(
                f"{path}: it has format {found}, and this hil reads format {FORMAT}. Upgrade hil."
            )
        return Header.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{each}: " for each in first["loc"])
        raise UsageError(f"{path}: this is not the header of a recording: {place}{first['msg']}") from None


class _Versioned(BaseModel):
    format: int


class ReplayedBench(_TapedBench):
    """It opens nothing, takes no lock, asks nobody and never sleeps."""

    _tape: TapeReader

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording.loaded.file, is_private=True)
        made_by = recording.header.software
        advice = "The plan or a driver has changed since it was made."
        if made_by != _software():
            advice = f"It was made by {made_by}, and this is {_software()}."
        try:
            self._tape = TapeReader(recording.folder / _TRAFFIC, advice)
        except OSError as error:
            raise UsageError(f"{recording.folder / _TRAFFIC}: cannot be read: {error.strerror}.") from None
        if recording.header.has_remote_hands:
            self.interlock.hands = _NoHands(0)

    def open_clock(self, cleanup: ExitStack) -> Clock:
        return _TapedClock(self._tape, WallClock())

    def switch_off(self) -> SwitchingOff:
        done = super().switch_off()
        if self._tape.left:  # nothing real is on
            done.unconfirmed.clear()
        return done

    def warn(self, warning: str) -> None:
        if not self._tape.left:
            super().warn(f"the recorded run said: {warning}")
