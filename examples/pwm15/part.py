from typing import ClassVar

from hil.emulator import NEVER, Comparator, Parameter, Part, Pins, PulseTrain, Situation, Steady, laws


class Controller(Part):
    pins = ("VIN", "VREF", "VDRV", "OUT")
    supply_pin = "VIN"
    usual_supply = 20.0
    # Each is named after the row that shows it: its typical value and its spread, in SI units.
    parameters: ClassVar = {
        "uvlo_rising": Parameter(16.5, 0.15),
        "uvlo_falling": Parameter(10.0, 0.15),
        "reference": Parameter(5.0, 0.015),
        "load_regulation": Parameter(6e-3, 1e-3),
        "gate_supply": Parameter(15.0, 0.1),
        "frequency": Parameter(100e3, 1.5e3),
        "max_duty": Parameter(0.48, 0.002),
        "rise_time": Parameter(60e-9, 5e-9),
    }

    def __init__(self, *arguments) -> None:
        super().__init__(*arguments)
        self.uvlo = Comparator()

    def solve(self, pins: Pins, now: float) -> float:
        vin = pins["VIN"].load(laws.resistor(2e3))
        self.drift(vin)
        value = self.value
        is_on = self.uvlo.update(vin, value["uvlo_rising"], value["uvlo_falling"])
        reference = value["reference"] if is_on else 0.0
        gate_supply = min(value["gate_supply"], vin - 1.0) if is_on else 0.0
        pins["VREF"].load(laws.source(reference, value["load_regulation"] / 0.02, 0.05, 1e-6))
        rail = pins["VDRV"].load(laws.source(gate_supply, 0.1, 0.1, 1e-3))
        # The current that takes 1 nF from 10 to 90 % in the rise time.
        amps = 1e-9 * 0.8 * value["gate_supply"] / value["rise_time"]
        up, down = laws.current_source(amps, 0.0, rail), laws.current_source(-amps, 0.0, rail)
        pins["OUT"].switch((up,), (down,), PulseTrain(Steady(value["frequency"]), value["max_duty"]))
        return NEVER  # the pulses go on by themselves

    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        return -0.3, {"VIN": 30.0, "VREF": 7.0}.get(pin, 18.0)

    def situations(self, supply: float) -> list[Situation]:
        """`hil coverage` excuses a defect that changes nothing in these circuits."""
        load = {"OUT": 1e-9}
        return [
            Situation("lockout", {"VIN": 8.0}, {}, load),
            Situation("run", {"VIN": supply}, {}, load),
            Situation("20 mA from VREF", {"VIN": supply}, {"VREF": 250.0}, load),
            Situation("lockout again", {"VIN": 8.0}, {}, load),
        ]
