"""The inverter around an LX1689 or LX1691."""

from hil.emulator import Periodic, Pins, PulseTrain, VoltageDrive
from testplans.common.model.inverter import (
    AMPS_A_VOLT,
    LIMIT_VOLTS,
    Inverter,
    Output,
    Transformer,
    ceiling,
)


def _sine(peak: float, frequency: float) -> VoltageDrive:
    return VoltageDrive(Periodic("sine", frequency, -peak, peak) if peak else 0.0, 1.0)


class Gen3Inverter(Inverter):
    """Lamp current reaches I_SNS and the output voltage OV_SNS, both as sines."""

    transformer = Transformer(145e3)
    _DIVIDER = 2.2 / LIMIT_VOLTS

    def open_circuit(self, train: PulseTrain) -> tuple[float, float]:
        return self.part.value["max_duty"], 1.002 * self.limit_volts()

    def limit_volts(self) -> float:
        return 1.001 * self.part.value["ov_high_threshold"] / self._DIVIDER

    def slowest_strike(self) -> float:
        """Half of the shortest time-out, which is that of a strike frozen at the top of its sweep."""
        typical = {name: each.typical for name, each in self.part.parameters.items()}
        pulses = typical["strike_sweeps"] * typical["strike_steps"] * typical["strike_pulses_per_step"]
        return pulses / (typical["run_frequency"] * typical["strike_frequency_ratio"]) / 2

    def feedback(self, pins: Pins, output: Output, rail: float) -> dict[str, VoltageDrive | None]:
        value = self.part.value
        valley, top = value["ramp_valley"], value["ramp_peak"]
        control = valley + (top - valley) * output.widest_duty / value["max_duty"]
        return {
            "I_SNS": _sine(1.3 * output.amps / AMPS_A_VOLT, output.frequency),
            "OV_SNS": _sine(output.volts * self._DIVIDER, output.frequency),
            "EA_OUT": ceiling(control) if output.amps else None,
        }
