"""Puts a tape between a bench and all that is outside the program: its ports, its clock and its operator.

A recording tape carries each call out and keeps what came of it. A replaying tape only gives that back.
"""

import sys
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from hil.basics.errors import UsageError
from hil.basics.version import software
from hil.bench.emulated_operator import EmulatedOperatorClient
from hil.bench.file import BenchFile, Lead
from hil.bench.loading import LoadedBench
from hil.bench.operator import ConsoleOperator, Operator
from hil.bench.transport import InProcessTransport, Transport
from hil.plan.loading import Target
from hil.runner.recording.folder import (
    BENCH,
    HEADER,
    RECORDINGS,
    TRAFFIC,
    Header,
    Recording,
    Served,
    new_folder,
)
from hil.runner.recording.tape import LeftRecording, TapeReader, TapeWriter
from instruments.clock import Clock
from instruments.ports import Address, Port

T = TypeVar("T")
Tape = TapeWriter | TapeReader


class _TapedPort:
    def __init__(self, tape: Tape, name: str, open_port: Callable[[], Port]) -> None:
        self._tape, self._name = tape, name
        self._opened: list[Port] = []  # stays empty in a replay, which carries out no action
        tape.call("open", name, None, lambda: self._opened.append(open_port()))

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
    def __init__(self, tape: Tape, operator: Operator) -> None:
        self._tape, self._operator = tape, operator

    def ask(self, request: str) -> str:
        # The question is not compared: it can offer a serial number that is new with each run.
        return self._call("ask", partial(self._operator.ask, request))

    def answer(self, question: str, is_dangerous: bool) -> bool | None:
        return self._call(["answer", question], partial(self._operator.answer, question, is_dangerous))

    def move_lead(self, lead: Lead, pin: str | None) -> None:
        self._call(["move_lead", lead.name, str(pin)], partial(self._operator.move_lead, lead, pin))

    def plug_lamps(self, plugged: bool) -> None:
        self._call(["plug_lamps", str(plugged)], partial(self._operator.plug_lamps, plugged))

    def confirm_high_voltage(self, peak: float) -> bool:
        confirm = partial(self._operator.confirm_high_voltage, peak)
        return self._call(["confirm_high_voltage", str(peak)], confirm)

    def _call(self, shown: object, action: Callable[[], T]) -> T:
        self._tape.flush()  # the wait can be long
        return self._tape.call("ask", "operator", shown, action)


class _TapedTransport(Transport):
    def __init__(self, tape: Tape, inner: Transport) -> None:
        super().__init__(_TapedClock(tape, inner.clock), inner.emulated_operator)
        self._tape, self._inner = tape, inner

    @property
    def is_shared(self) -> bool:
        return isinstance(self._tape, TapeWriter) and self._inner.is_shared

    @property
    def is_live(self) -> bool:
        return isinstance(self._tape, TapeWriter) or not self._tape.left

    def open_port(self, name: str, address: Address, baud: int, xonxoff: bool) -> Port:
        return _TapedPort(self._tape, name, partial(self._inner.open_port, name, address, baud, xonxoff))

    def new_overstress(self) -> list[str]:
        found = self._tape.call("overstress", "emulator", None, self._inner.new_overstress)
        self._tape.flush()  # it is asked for as each procedure ends
        return found

    def before_switching_off(self) -> None:
        if isinstance(self._tape, TapeWriter) and isinstance(sys.exception(), KeyboardInterrupt):
            self._tape.mark_interrupt()

    def warn(self, warning: str) -> None:
        is_replay = isinstance(self._tape, TapeReader)
        super().warn(f"the recorded run said: {warning}" if is_replay else warning)

    def close(self) -> None:
        with closing(self._inner):
            self._tape.close()


class _PastEmulatedOperator(EmulatedOperatorClient):
    """What was done to the recorded run's emulator is in the traffic already."""

    def send(self, request: dict[str, object]) -> None:
        pass


class Recorder:
    def __init__(self, under: Path, request: dict[str, Any], begun: Callable[[Path], None]) -> None:
        """`request` is kept for the replay. `begun` is given the new folder, before any instrument is opened."""
        self.folder: Path | None = None
        self._under, self._request, self._begun = under, request, begun

    def start(
        self, target: Target, loaded: LoadedBench, file: BenchFile, transport: Transport, operator: Operator
    ) -> tuple[Transport, Operator]:
        """Return the transport and the operator with the tape in between.

        `file` is `loaded` as it is to be opened, with the addresses of an emulation if there is one.
        """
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
            own_emulator=isinstance(transport, InProcessTransport),
            has_remote_hands=transport.emulated_operator is not None,
            fixture_capacitance=file.fixture.capacitance,
            request=self._request,
        )
        try:
            self.folder = folder = new_folder(self._under / RECORDINGS)
            (folder / BENCH).write_text(loaded.text, encoding="utf-8")
            (folder / HEADER).write_text(header.model_dump_json(indent=1), encoding="utf-8")
            self._begun(folder)
            tape = TapeWriter(folder / TRAFFIC)
        except OSError as error:
            transport.close()
            raise UsageError(f"{self._under}: the recording cannot be written: {error.strerror}.") from error
        return _TapedTransport(tape, transport), _TapedOperator(tape, operator)


def start_replay(recording: Recording) -> tuple[Transport, Operator]:
    """Return a transport and an operator that give back what a recording holds, and do nothing."""
    made_by = recording.header.software
    advice = "The plan or a driver has changed since it was made."
    if made_by != software():
        advice = f"It was made by {made_by}, and this is {software()}."
    try:
        tape = TapeReader(recording.folder / TRAFFIC, advice)
    except OSError as error:
        raise UsageError(f"{recording.folder / TRAFFIC}: cannot be read: {error.strerror}.") from error
    emulated_operator = _PastEmulatedOperator(0) if recording.header.has_remote_hands else None
    unused = Transport(emulated_operator=emulated_operator)
    return _TapedTransport(tape, unused), _TapedOperator(tape, ConsoleOperator())
