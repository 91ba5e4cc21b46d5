"""DC voltages and currents by pin, with the uncertainty that the instrument and its lead give to them."""

import logging

from hil.basics.errors import Unmeasurable
from hil.basics.uncertain import Uncertain, within
from hil.bench.bench import Bench
from hil.bench.file import Lead
from hil.bench.power import PowerControl
from hil.bench.stimulus import Stimulus
from hil.bench.wiring import Wiring
from instruments.errors import InvalidReading, OutOfRange
from instruments.roles import Measured, Meter, Smu, Supply

_log = logging.getLogger(__name__)

SCOPE_OHMS = 1e6
USUAL_INPUT_AMPS = 100e-6  # the most that a signal input is taken to draw, unless a procedure says more
_METER_SETTLING = 0.005
# A reading starts on the first of these that holds what a source puts on the pin, and goes up while it overloads.
# Up to the first, a meter's input resistance is at its highest.
_METER_RANGES = (10.0, 100.0, 1000.0)


class DcMeasurements:
    def __init__(self, bench: Bench, wiring: Wiring, stimulus: Stimulus, control: PowerControl) -> None:
        self._bench = bench
        self._wiring = wiring
        self._stimulus = stimulus
        self._control = control
        self._fixture = bench.file.fixture
        self._ground_offsets: dict[Lead, Uncertain] = {}

    def _ground_offset(self, lead: Lead) -> Uncertain:
        """One variable for each lead, so that it cancels in a difference of two readings."""
        if lead not in self._ground_offsets:
            self._ground_offsets[lead] = within(0.0, self._fixture.ground_offset)
        return self._ground_offsets[lead]

    def source_ohms(self, pin: str) -> float:
        """Return the most resistance that can be between a source's setting and its pin."""
        return self._stimulus.output(pin).source.output_resistance + self._lead_ohms(pin)

    def _lead_ohms(self, pin: str) -> float:
        is_heavy = self._bench.file.board is not None and pin == self._control.power.pin
        return self._fixture.supply_lead_resistance if is_heavy else self._fixture.lead_resistance

    def volts_by_meter(self, pin: str, source_ohms: float) -> Uncertain:
        lead = self._wiring.meters[pin]
        meter = self._bench.driver(lead, Meter)
        own_relays = {lead.relays[pin]} if lead.relays else set()
        self._bench.set_relays(self._wiring.relays | own_relays)
        self._bench.interlock.allow(_METER_SETTLING)
        self._bench.clock.sleep(_METER_SETTLING)
        output = self._stimulus.outputs.get(pin)
        driven = max(map(abs, output.target)) if output else 0.0
        reading, max_volts = _read_in_range(meter, max(_METER_RANGES[0], driven) / lead.probe)
        loading = source_ohms / meter.resistance_on_range(max_volts) + source_ohms / self._fixture.leakage
        factor = within(lead.probe, lead.probe * lead.probe_tolerance) * within(1 + loading, loading)
        return within(reading.value, reading.bound) * factor + self._ground_offset(lead)

    def volts_by_source(self, pin: str, input_amps: float) -> Uncertain:
        output = self._stimulus.output(pin)
        if isinstance(output.source, Smu):
            reading, amps = self._read_smu(pin)
            most_drop = amps.value * self._lead_ohms(pin)
            at_smu = within(reading.value, reading.bound)
            return at_smu - within(most_drop / 2, most_drop / 2) + self._ground_offset(output.lead)
        if wave := output.wave:
            share = wave.duty if wave.shape == "pulse" else 0.5
            average = wave.low + share * (wave.high - wave.low)
            level = Measured(average, self._stimulus.generator(pin).wave_bound(wave))
        else:
            level = self._stimulus.level(pin)
        most_drop = input_amps * self.source_ohms(pin)
        if pin == self._control.power.pin:  # its current flows in, so it can only be below the setting
            at_pin = within(level.value, level.bound) - within(most_drop / 2, most_drop / 2)
        else:
            at_pin = within(level.value, level.bound + most_drop)
        return at_pin + self._ground_offset(output.lead)

    def amps(self, pin: str) -> Uncertain:
        self._bench.set_relays(self._wiring.relays)  # a meter on the pin would be measured with it
        is_smu = isinstance(self._stimulus.output(pin).source, Smu)
        volts, amps = self._read_smu(pin) if is_smu else self._read_supply(pin)
        others = [lead for lead in self._wiring.leads if lead is not self._wiring.sources[pin]]
        on_pin = [
            lead
            for lead in others
            if pin in (lead.pin, *lead.by_hand) or lead is self._wiring.probes.get(pin)
        ]
        leak = sum(abs(volts.value) / (SCOPE_OHMS * lead.probe) for lead in on_pin)
        return within(amps.value, amps.bound + leak) + within(0.0, volts.value / self._fixture.leakage)

    def _read_smu(self, pin: str) -> tuple[Measured, Measured]:
        lead = self._stimulus.output(pin).lead
        self._control.require_regulation(pin)
        return self._bench.driver(lead, Smu).read(lead.channel)

    def _read_supply(self, pin: str) -> tuple[Measured, Measured]:
        """Return the volts that a supply is set to, and the amps that it reads back."""
        lead = self._stimulus.output(pin).lead
        supply = self._bench.driver(lead, Supply)
        if not self._bench.can_read_current(lead):
            raise Unmeasurable(
                f"needs the current into {pin}, and the driver of {lead.instrument} has no read-back"
            )
        level = self._stimulus.level(pin)
        self._bench.interlock.allow(supply.read_back_delay)
        self._bench.clock.sleep(supply.read_back_delay)
        self._control.require_regulation(pin)
        return level, supply.read_current(lead.channel)


def _read_in_range(meter: Meter, max_volts: float) -> tuple[Measured, float]:
    """Return a reading, and the volts that its range was chosen for. Nobody knows what the part gives a pin."""
    try:
        return meter.read_voltage(max_volts), max_volts
    except InvalidReading as overload:
        higher = next((each for each in _METER_RANGES if each > max_volts), None)
        if higher is None:
            raise
        _log.info("%s, so a range for %g V is tried", overload, higher)
        try:
            reading, higher = _read_in_range(meter, higher)
        except OutOfRange as limit:
            raise overload from limit  # which is an error, where a skip would let the row by
        if abs(reading.value) < max_volts:
            raise  # the level does not explain the overload, so the meter is at fault
        return reading, higher
