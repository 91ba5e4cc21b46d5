"""The inverter around an LX1686 or LX1688."""

import math
from collections.abc import Callable

from hil.emulator import Pins, PulseTrain, VoltageDrive
from testplans.common.model.inverter import (
    AMPS_A_VOLT,
    LIMIT_VOLTS,
    ControllerModel,
    Inverter,
    Output,
    Transformer,
    ceiling,
)


class RangeMaxInverter(Inverter):
    """Lamp current reaches ISNS and OLSNS, and the output voltage VSNS, all rectified and smoothed."""

    transformer = Transformer(98e3)
    _DIVIDER = 1.25 / LIMIT_VOLTS
    _AT_REST = 0.95  # of its reference, so that an amplifier still pushes against the ceiling

    def __init__(self, part: ControllerModel, pwm_share: Callable[[Pins, str, float], float]) -> None:
        super().__init__(part)
        self._pwm_share = pwm_share

    def open_circuit(self, train: PulseTrain) -> tuple[float, float]:
        return train.duty, math.inf

    def limit_volts(self) -> float:
        return self.part.value["vsns_threshold"] / self._DIVIDER

    def feedback(self, pins: Pins, output: Output, rail: float) -> dict[str, VoltageDrive | None]:
        levels = {
            "ISNS": self._AT_REST * output.amps / AMPS_A_VOLT,
            "OLSNS": 1.5 if output.is_lit else 0.0,
            "VSNS": self._AT_REST * min(output.volts, self.limit_volts()) * self._DIVIDER,
        }
        drives: dict[str, VoltageDrive | None] = {
            pin: VoltageDrive(min(rail, v), 100.0) for pin, v in levels.items()
        }
        in_charge = "icomp" if output.is_lit else "vcomp"
        for loop in ("icomp", "vcomp"):
            is_limiting = loop == in_charge and output.widest_duty < 0.5
            drives[loop.upper()] = (
                ceiling(self._control(pins, loop, output.widest_duty)) if is_limiting else None
            )
        return drives

    def _control(self, pins: Pins, loop: str, duty: float) -> float:
        low, high = 0.0, 5.0
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (middle, high) if self._pwm_share(pins, loop, middle) < 2 * duty else (low, middle)
        return high
