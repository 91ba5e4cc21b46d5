"""Keysight 34461A multimeter, for DC volts."""

from collections.abc import Mapping
from typing import ClassVar

from instruments.errors import BadReply, InvalidReading
from instruments.roles import Measured, Meter
from instruments.scpi import ScpiInstrument, parse_reading, require_within

# By range: the one-year accuracy, as shares of the reading and of the range.
_ACCURACY = {
    0.1: (50e-6, 35e-6),
    1.0: (40e-6, 7e-6),
    10.0: (35e-6, 5e-6),
    100.0: (45e-6, 6e-6),
    1000.0: (45e-6, 10e-6),
}
# That holds from 10 power-line cycles. One cycle is ten times as quick and still rejects hum, for this noise.
_NOISE_OF_RANGE = 10e-6
_NOISE_VOLTS = 20e-6
_OVER_RANGE = 1.21


class Keysight34461A(ScpiInstrument, Meter):
    models: ClassVar[Mapping[str, int]] = {"34461A": 1}
    vendors = ("KEYSIGHT", "AGILENT")
    input_resistance = 10e6

    def reset(self) -> None:
        self.forget_settings()
        self.link.write(":ABOR;*RST;*CLS")
        self.apply(":SENS:FUNC", '"VOLT"')
        self.apply(":SENS:VOLT:DC:RANG", 10.0)
        self.apply(":SENS:VOLT:DC:IMP:AUTO", "ON", reply="1")
        self.apply(":SENS:VOLT:DC:ZERO:AUTO", "ON", reply="1")
        self.apply(":SENS:VOLT:DC:NPLC", 1.0)
        self.raise_queued_errors()

    def read_voltage(self, most: float) -> Measured:
        require_within("a reading", most, -1000.0, 1000.0, "V")
        span = next(span for span in _ACCURACY if abs(most) <= span)
        with self.link.lock:
            self.apply(":SENS:VOLT:DC:RANG", span)
            self.rely_on(*self.settings)
            reply = self.link.query(":READ?")
        try:
            volts = parse_reading(reply)
        except InvalidReading as error:
            raise InvalidReading(f"{self.link.name} is overloaded on its {span:g} V range") from error
        if abs(volts) > span * _OVER_RANGE:
            raise BadReply(f"{self.link.name} gave {volts:g} V, which its {span:g} V range cannot show")
        of_reading, of_range = _ACCURACY[span]
        return Measured(volts, of_reading * abs(volts) + (of_range + _NOISE_OF_RANGE) * span + _NOISE_VOLTS)

    def resistance_on_range(self, most: float) -> float:
        return 10e9 if abs(most) <= 10 else self.input_resistance

    def verify(self) -> None:
        super().verify()
        # A meter that has been restarted still reads, but loads the pin with 10 Mohm.
        self.require_unchanged(":SENS:VOLT:DC:IMP:AUTO", True)
