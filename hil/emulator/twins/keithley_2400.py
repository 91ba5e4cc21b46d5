"""Keithley 2400 source-measure unit: fixed levels and single readings, without sweeps or ohms."""

import re
from collections.abc import Mapping
from typing import ClassVar

from hil.emulator.roughness import Imperfection
from hil.emulator.scpi_twin import ScpiError, ScpiTwin, choice, command, flag, number
from hil.emulator.terminal import CurrentDrive, Drive, VoltageDrive

# Most headers exist for both quantities. `execute` writes VOLTage as x0 and CURRent as x1.
VOLTS, AMPS = 0, 1
_NAMES = ("VOLT", "CURR")
_SOURCE, _SENSE = ":SOURce:x<n>", "[:SENSe]:x<n>[:DC]"
_LEVEL = f"{_SOURCE}[:LEVel][:IMMediate][:AMPLitude]"
# Range: source step, source % and offset, measure % and offset.
_SPEC = (
    {
        0.2: (5e-6, 0.02, 6e-4, 0.012, 3e-4),
        2.0: (5e-5, 0.02, 6e-4, 0.012, 3e-4),
        20.0: (5e-4, 0.02, 2.4e-3, 0.015, 1.5e-3),
        200.0: (5e-3, 0.02, 2.4e-2, 0.015, 1e-2),
    },
    {
        1e-6: (5e-11, 0.035, 6e-10, 0.029, 3e-10),
        1e-5: (5e-10, 0.033, 2e-9, 0.027, 7e-10),
        1e-4: (5e-9, 0.031, 2e-8, 0.025, 6e-9),
        1e-3: (5e-8, 0.034, 2e-7, 0.027, 6e-8),
        1e-2: (5e-7, 0.045, 2e-6, 0.035, 6e-7),
        1e-1: (5e-6, 0.066, 2e-5, 0.055, 6e-6),
        1.0: (5e-5, 0.27, 9e-4, 0.22, 5.7e-4),
    },
)
_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_FULL_SCALE = 1.05
_OVERFLOW, _NOT_MEASURED = 9.9e37, 9.91e37
_MAINS = 50.0
_OUTPUT_OHMS = 1e-3
_LEVEL_TIME, _RELAY_TIME, _RANGE_TIME, _SETTLING = 7e-3, 10e-3, 5e-3, 2e-4


def _fitting(quantity: int, value: float) -> float:
    spans = _SPEC[quantity]
    return next((span for span in spans if abs(value) <= span * _FULL_SCALE * 1.000001), max(spans))


def _value(quantity: int, text: str) -> float:
    most = max(_SPEC[quantity]) * _FULL_SCALE
    return number(text, -most, most)


class Smu2400(ScpiTwin):
    role = "smu"
    models = ("2400",)
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL {model},{serial},C30   Mar 17 2006 09:29:29/A02  /K/J"
    latency = 1.5e-3
    queue_depth = 10
    no_error = '0,"No error"'
    habits: ClassVar[Mapping[str, Imperfection]] = {
        "smu_488_protocol": Imperfection(
            "a 2400 was left in the 488.1 protocol: a query must be alone on its line"
        ),
    }
    overloaded = False  # while set, every reading is the overflow marker

    def reset(self) -> None:
        self.terminal = self.lab.terminal(self.name)
        self.is_on, self.off_state, self.sourcing = False, "NORM", VOLTS
        self.levels, self.limits = [0.0, 0.0], [21.0, 105e-6]
        self.source_spans, self.source_auto = [20.0, 1e-4], [True, True]
        self.sense_spans, self.sense_auto = [20.0, 1e-4], [True, True]
        self.measured, self.concurrent, self.cycles = {AMPS}, True, 1.0
        self.elements = {choice(each, each) for each in _ELEMENTS}
        self._drive()

    def outputs_on(self) -> list[int]:
        return [1] if self.is_on else []

    def respond(self, line: str) -> bytes:
        if self.habit("smu_488_protocol") and "?" in line and ";" in line.rstrip(";"):
            self.queue_error(ScpiError(-100, "Command error"))  # the manual only calls it invalid
            return b""
        return super().respond(line)

    @command(":SYSTem:MEP[:STATe]?")
    def is_in_scpi_protocol(self) -> str:
        return "0" if self.habit("smu_488_protocol") else "1"

    def execute(self, header: str, parameters: list[str]) -> str | bytes | None:
        header = re.sub(r":CURR(ENT)?\b", ":x1", re.sub(r":VOLT(AGE)?\b", ":x0", header))
        return super().execute(header, parameters)

    def _clamp(self) -> float:
        """The measuring range limits the output too, and moves by itself only during a reading."""
        sensed = 1 - self.sourcing
        return min(self.limits[sensed], self.sense_spans[sensed] * _FULL_SCALE)

    def _drive(self) -> None:
        drive: Drive | None = None
        if self.is_on:
            span = self.source_spans[self.sourcing]
            step, percent, offset, _, _ = _SPEC[self.sourcing][span]
            level = round(self.levels[self.sourcing] / step) * step
            level *= 1 + self.error(f"source gain {self.sourcing} {span}", percent / 100)
            level += self.error(f"source offset {self.sourcing} {span}", offset)
            clamp = self._clamp()
            drive = (
                VoltageDrive(level, _OUTPUT_OHMS, clamp, clamp)
                if self.sourcing == VOLTS
                else CurrentDrive(level, clamp)
            )
        elif self.off_state != "HIMP":
            clamp = 0.005 * self.source_spans[AMPS]
            drive = VoltageDrive(0.0, _OUTPUT_OHMS, clamp, clamp)
        if drive != self.terminal.drive:
            self.lab.drive(self.terminal, [(_SETTLING, drive)])
            self.lab.spend(_SETTLING)

    def _require_power(self, volts: float, amps: float) -> None:
        if abs(volts) > 21 and abs(amps) > 0.105:
            raise ScpiError(826, "Attempt to exceed power limit")

    @command(":SOURce:FUNCtion[:MODE]")
    def set_function(self, text: str) -> None:
        quantity = _NAMES.index(choice(text, "VOLTage", "CURRent"))
        if quantity != self.sourcing:
            self.sourcing = quantity
            self._drive()

    @command(":SOURce:FUNCtion[:MODE]?")
    def function(self) -> str:
        return _NAMES[self.sourcing]

    @command(_LEVEL)
    def set_level(self, quantity: int, text: str) -> None:
        level = _value(quantity, text)
        if quantity == self.sourcing:
            limit = self.limits[1 - quantity]
            self._require_power(*((level, limit) if quantity == VOLTS else (limit, level)))
        if self.source_auto[quantity]:
            self.source_spans[quantity] = _fitting(quantity, level)
        elif _fitting(quantity, level) > self.source_spans[quantity]:
            raise ScpiError(-222, "Parameter data out of range")
        self.levels[quantity] = level
        self.lab.spend(_LEVEL_TIME)
        self._drive()

    @command(f"{_LEVEL}?")
    def level(self, quantity: int) -> str:
        return f"{self.levels[quantity]:+.6E}"

    @command(f"{_SOURCE}:RANGe")
    def set_source_range(self, quantity: int, text: str) -> None:
        span = self.source_spans[quantity] = _fitting(quantity, _value(quantity, text))
        self.source_auto[quantity] = False
        self.levels[quantity] = min(max(self.levels[quantity], -span * _FULL_SCALE), span * _FULL_SCALE)
        self._drive()

    @command(f"{_SOURCE}:RANGe?")
    def source_range(self, quantity: int) -> str:
        return f"{self.source_spans[quantity] * _FULL_SCALE:.6E}"

    @command(f"{_SOURCE}:RANGe:AUTO")
    def set_source_auto(self, quantity: int, text: str) -> None:
        self.source_auto[quantity] = flag(text)

    @command(f"{_SENSE}:PROTection[:LEVel]")
    def set_limit(self, quantity: int, text: str) -> None:
        limit = abs(_value(quantity, text))
        span = min(_SPEC[quantity]) if self.sense_auto[quantity] else self.sense_spans[quantity]
        if limit < span / 1000:
            raise ScpiError(822, "Too small for sense range")
        if quantity != self.sourcing:
            level = self.levels[self.sourcing]
            self._require_power(*((limit, level) if quantity == VOLTS else (level, limit)))
        self.limits[quantity] = limit
        self.sense_spans[quantity] = min(self.sense_spans[quantity], _fitting(quantity, limit))
        self._drive()

    @command(f"{_SENSE}:PROTection[:LEVel]?")
    def limit(self, quantity: int) -> str:
        return f"{self.limits[quantity]:+.6E}"

    @command(f"{_SENSE}:PROTection:TRIPped?")
    def is_tripped(self, quantity: int) -> str:
        return str(int(self.is_on and quantity != self.sourcing and self.terminal.is_limiting))

    @command(f"{_SENSE}:RANGe[:UPPer]")
    def set_sense_range(self, quantity: int, text: str) -> None:
        span = _fitting(quantity, _value(quantity, text))
        if quantity == self.sourcing:
            raise ScpiError(823, "Invalid with source read-back on")
        if span > _fitting(quantity, self.limits[quantity]):
            raise ScpiError(824, "Cannot exceed compliance range")
        self.sense_auto[quantity] = False
        self._move_range(span)

    def _move_range(self, span: float) -> None:
        if span != self.sense_spans[1 - self.sourcing]:
            self.sense_spans[1 - self.sourcing] = span
            self._drive()
            self.lab.spend(_RANGE_TIME)

    def _measuring_span(self, quantity: int) -> float:
        return (self.source_spans if quantity == self.sourcing else self.sense_spans)[quantity]

    @command(f"{_SENSE}:RANGe[:UPPer]?")
    def sense_range(self, quantity: int) -> str:
        return f"{self._measuring_span(quantity) * _FULL_SCALE:.6E}"

    @command(f"{_SENSE}:RANGe:AUTO")
    def set_sense_auto(self, quantity: int, text: str) -> None:
        self.sense_auto[quantity] = flag(text)

    @command(f"{_SENSE}:NPLCycles")
    def set_cycles(self, quantity: int, text: str) -> None:
        self.cycles = number(text, 0.01, 10)

    @command(f"{_SENSE}:NPLCycles?")
    def get_cycles(self, quantity: int) -> str:
        return f"{self.cycles:.2f}"

    @command("[:SENSe]:FUNCtion[:ON]")
    def add_functions(self, first: str, *others: str) -> None:
        names = [name.strip("\"'").upper().removesuffix(":DC") for name in (first, *others)]
        added = {_NAMES.index(choice(name, "VOLTage", "CURRent")) for name in names}
        if len(added) > 1 and not self.concurrent:
            raise ScpiError(-108, "Parameter not allowed")
        self.measured = self.measured | added if self.concurrent else added

    @command("[:SENSe]:FUNCtion[:ON]?")
    def functions(self) -> str:
        return ",".join(f'"{_NAMES[quantity]}:DC"' for quantity in sorted(self.measured))

    @command("[:SENSe]:FUNCtion:CONCurrent")
    def set_concurrent(self, text: str) -> None:
        self.concurrent = flag(text)
        if not self.concurrent:
            self.measured = {VOLTS}

    @command("[:SENSe]:RESistance:MODE")
    def set_ohms_mode(self, text: str) -> None:
        choice(text, "MANual")

    @command(":TRIGger[:SEQuence]:COUNt")
    def set_count(self, text: str) -> None:
        number(text, 1, 1)

    @command(":ABORt")
    def abort(self) -> None:
        """Readings end within their command, so there is never one to stop."""

    @command(":FORMat:ELEMents[:SENSe]")
    def set_elements(self, first: str, *others: str) -> None:
        self.elements = {choice(name, *_ELEMENTS) for name in (first, *others)}

    @command(":OUTPut[:STATe]")
    def set_output(self, text: str) -> None:
        if flag(text) != self.is_on:
            self.is_on = not self.is_on
            self.lab.spend(_RELAY_TIME)
            self._drive()

    @command(":OUTPut[:STATe]?")
    def output(self) -> str:
        return str(int(self.is_on))

    @command(":OUTPut:SMODe")
    def set_off_state(self, text: str) -> None:
        self.off_state = choice(text, "HIMPedance", "NORMal", "ZERO", "GUARd")
        self._drive()

    @command(":OUTPut:SMODe?")
    def get_off_state(self) -> str:
        return self.off_state

    @command(":MEASure:x<n>[:DC]?")
    def measure(self, quantity: int) -> str:
        self.measured, self.sense_auto[quantity] = {quantity}, True
        self.set_output("ON")
        return self.read()

    @command(":READ?")
    def read(self) -> str:
        if not self.is_on:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        sensed = 1 - self.sourcing
        if self.sense_auto[sensed]:
            self._find_range(sensed)
        aperture = self.cycles / _MAINS
        start = self.lab.now
        self.lab.spend(aperture)
        true = (self.terminal.mean(start, self.lab.now), self.terminal.amps)
        status = 1 << 2 | 1 << 14 + self.sourcing | sum(1 << 11 + quantity for quantity in self.measured)
        if self.terminal.is_limiting:
            status |= 1 << 3 if self._clamp() == self.limits[sensed] else 1 << 16
        self.lab.spend(aperture * (len(self.measured) + 1))  # the other quantity, a zero and a reference
        volts, amps = (self._reading(quantity, true[quantity]) for quantity in (VOLTS, AMPS))
        status |= _OVERFLOW in (volts, amps)
        fields = {"VOLT": volts, "CURR": amps, "RES": _NOT_MEASURED, "TIME": self.lab.now, "STAT": status}
        return ",".join(f"{value:+.6E}" for name, value in fields.items() if name in self.elements)

    def _find_range(self, sensed: int) -> None:
        top = _fitting(sensed, self.limits[sensed])
        if self.terminal.is_limiting:
            self._move_range(top)
        start = self.lab.now
        self.lab.spend(1e-3)
        value = self.terminal.amps if sensed == AMPS else self.terminal.mean(start, self.lab.now)
        best = min(top, _fitting(sensed, value * _FULL_SCALE))
        if best != self.sense_spans[sensed]:
            self.lab.spend(self.cycles / _MAINS)  # the reading that showed the range to be wrong
            self._move_range(best)

    def _reading(self, quantity: int, true: float) -> float:
        if quantity not in self.measured:
            return self.levels[quantity] if quantity == self.sourcing else _NOT_MEASURED
        span = self._measuring_span(quantity)
        # In compliance the sourced quantity can be anywhere, and is still reported.
        if self.overloaded or (abs(true) > span * 1.055 and not self.terminal.is_limiting):
            return _OVERFLOW
        _, _, _, percent, offset = _SPEC[quantity][span]
        # The data sheet's offset includes the noise at one power-line cycle.
        true *= 1 + self.error(f"gain {quantity} {span}", percent / 100)
        true += self.error(f"offset {quantity} {span}", 0.9 * offset)
        return true + float(self.noise.normal(0.0, 0.03 * offset / self.cycles**0.5))
