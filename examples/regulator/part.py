from typing import ClassVar

from hil.emulator import NEVER, Parameter, Part, Pins, laws


class Regulator(Part):
    pins = ("VIN", "VOUT")
    supply_pin = "VIN"
    usual_supply = 5.0
    # Each is named after the row that shows it: its typical value and its spread, in SI units.
    parameters: ClassVar = {
        "output_voltage": Parameter(3.3, 0.01),
        "line_regulation": Parameter(4e-3, 0.5e-3),
        "dropout": Parameter(0.12, 0.01),
    }

    def solve(self, pins: Pins, now: float) -> float:
        supply = pins["VIN"].load(laws.resistor(5e3))
        self.drift(supply)
        value = self.value
        regulated = value["output_voltage"] + value["line_regulation"] * (supply - 5.0) / 7.5
        output = max(0.0, min(regulated, supply - value["dropout"]))
        pins["VOUT"].load(laws.source(output, ohms=0.001, can_source=0.1, can_sink=1e-6))
        return NEVER  # nothing changes until something outside does

    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        return -0.3, 15.0 if pin == "VIN" else 6.0
