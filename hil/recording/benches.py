"""Records all that passes between a session and its bench, and replays it with no bench at all.

Give `open_session` a `Recorder` or a `Replayer` in place of its operator.
"""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self, cast

from hil.bench.bench import Bench
from hil.bench.file import BenchFile, Lead
from hil.bench.hands import RemoteHands
from hil.bench.loading import LoadedBench
from hil.bench.operator import Operator
from hil.bench.switching_off import SwitchingOff
from hil.errors import UsageError
from hil.loading import Target
from hil.recording.folder import BENCH, HEADER, RECORDINGS, TRAFFIC, Header, Recording, Served, new_folder
from hil.recording.tape import LeftRecording, TapeReader, TapeWriter
from hil.results import software
from instruments.clock import Clock, WallClock
from instruments.link import PortOpener
from instruments.ports import Address, Port, open_port

Tape = TapeWriter | TapeReader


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
    tape: Tape

    def __enter__(self) -> Self:
        ask_for_news, tape = self.overstress, self.tape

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
        with closing(self.tape):
            super().__exit__(*exception)

    def port_opener(self, name: str) -> PortOpener:
        return lambda address, baud, xonxoff: _TapedPort(self.tape, name, address, baud, xonxoff)


class _RecordedBench(_TapedBench):
    tape: TapeWriter

    def open_clock(self, cleanup: ExitStack) -> Clock:
        return _TapedClock(self.tape, super().open_clock(cleanup))

    def switch_off(self) -> SwitchingOff:
        if isinstance(sys.exception(), KeyboardInterrupt):
            self.tape.mark_interrupt()
        return super().switch_off()


class _ReplayedBench(_TapedBench):
    """It opens nothing, takes no lock, asks nobody and never sleeps."""

    tape: TapeReader

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording.loaded.file, is_private=True)
        made_by = recording.header.software
        advice = "The plan or a driver has changed since it was made."
        if made_by != software():
            advice = f"It was made by {made_by}, and this is {software()}."
        try:
            self.tape = TapeReader(recording.folder / TRAFFIC, advice)
        except OSError as error:
            raise UsageError(f"{recording.folder / TRAFFIC}: cannot be read: {error.strerror}.") from None
        if recording.header.has_remote_hands:
            self.interlock.hands = _NoHands(0)

    def open_clock(self, cleanup: ExitStack) -> Clock:
        return _TapedClock(self.tape, WallClock())

    def switch_off(self) -> SwitchingOff:
        done = super().switch_off()
        if self.tape.left:  # nothing real is on
            done.unconfirmed.clear()
        return done

    def warn(self, warning: str) -> None:
        if not self.tape.left:
            super().warn(f"the recorded run said: {warning}")


class _InPlaceOfOperator:
    """Its questions go on the tape. All else that the operator can do, such as showing progress, does not."""

    bench: _TapedBench

    def __init__(self, operator: Operator) -> None:
        self.operator: Any = operator

    def ask(self, request: str) -> str:
        # The question is not compared: it can offer a serial number that is new with each run.
        self.bench.tape.flush()
        return self.bench.tape.call("ask", "operator", "ask", lambda: str(self.operator.ask(request)))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.operator, name)


class Recorder(_InPlaceOfOperator):
    def __init__(
        self, operator: Operator, under: Path, request: dict[str, Any], begun: Callable[[Path], None]
    ) -> None:
        """`request` is kept for the replay. `begun` is given the new folder, before any instrument is opened."""
        super().__init__(operator)
        self.folder: Path | None = None
        self._under, self._request, self._begun = under, request, begun

    def make_bench(
        self, target: Target, loaded: LoadedBench, file: BenchFile, emulation: Operator | None
    ) -> Bench:
        """`file` is `loaded` as it is to be opened, with the addresses of an emulation if there is one."""
        header = Header(
            software=software(),
            started=datetime.now(UTC),
            part=target.plan.name,
            order_code=target.order_code,
            bench=loaded.name,
            instruments={
                name: Served(address=it.address, model=it.model) for name, it in file.instruments.items()
            },
            emulated=bool(file.emulator),
            own_emulator=bool(emulation),
            has_remote_hands=bool(file.emulator and file.emulator.hands_port and not emulation),
            request=self._request,
        )
        self.bench = bench = _RecordedBench(file, emulation or self.operator, is_private=bool(emulation))
        try:
            self.folder = folder = new_folder(self._under / RECORDINGS)
            (folder / BENCH).write_text(loaded.text, encoding="utf-8")
            (folder / HEADER).write_text(header.model_dump_json(indent=1), encoding="utf-8")
            self._begun(folder)
            bench.tape = TapeWriter(folder / TRAFFIC)
        except OSError as error:
            raise UsageError(f"{self._under}: the recording cannot be written: {error.strerror}.") from None
        return bench


class _PastEmulation:
    """What was done to the recorded run's own emulator is in the traffic already."""

    def insert_unit(self, unit: int) -> None:
        pass

    def set_temperature(self, celsius: float) -> None:
        pass


class Replayer(_InPlaceOfOperator):
    def __init__(self, operator: Operator, recording: Recording) -> None:
        super().__init__(operator)
        self.recording = recording
        self.emulation: Any = _PastEmulation() if recording.header.own_emulator else None

    def make_bench(self) -> Bench:
        self.bench = _ReplayedBench(self.recording)
        return self.bench
