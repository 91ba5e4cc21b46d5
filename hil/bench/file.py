"""The bench file: which instruments there are, how each reaches a pin, and what is fitted."""

import re
from datetime import date
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainSerializer, StrictBool, model_validator

from hil.files.tomlfile import Section, quantity

GROUND = "GND"
Role = Literal["scope", "supply", "generator", "meter", "smu", "switch", "chamber"]


class Relay(NamedTuple):
    switch: str
    number: int

    def __str__(self) -> str:
        return f"{self.switch}:{self.number}"


def _relay(text: object) -> Relay:
    switch, _, number = str(text).rpartition(":")
    if not switch.strip() or not number.strip().isdecimal():
        raise ValueError(f"'{text}' is not a relay; write its switch and number, as in 'matrix:111'")
    return Relay(switch.strip(), int(number))


def _pin(text: object) -> object:
    return text.strip().upper() if isinstance(text, str) else text


Pin = Annotated[str, BeforeValidator(_pin)]
RelayName = Annotated[Relay, BeforeValidator(_relay), PlainSerializer(str)]
Tolerance = Annotated[
    float, quantity("%"), Field(ge=0, lt=0.5), PlainSerializer(lambda share: f"{share * 100:.12g}%")
]


class InstrumentEntry(Section):
    role: Role  # defaults to the instrument's name
    model: str = ""  # recognized from the identity reply if left out
    address: str = ""
    timeout: Annotated[float, quantity("s"), Field(gt=0, le=600)] = 5.0
    baud: Annotated[int, Field(gt=0)] | None = None
    calibration_due: date | None = None


class Lead(Section):
    """One channel of an instrument, and the pins that it can reach."""

    instrument: str
    channel: Annotated[int, Field(ge=1)] = 1
    pin: Pin | None = None
    relays: dict[Pin, RelayName] = Field(default_factory=dict)
    by_hand: list[Pin] = Field(default_factory=list)
    probe: Annotated[float, quantity("x"), Field(gt=0)] = 1.0  # the attenuation of a probe or divider
    tolerance: Tolerance | None = None  # of that factor
    rated: Annotated[float, quantity("V"), Field(gt=0)] | None = None  # the probe's peak voltage

    @model_validator(mode="after")
    def _reaches_one_way(self) -> Self:
        if [bool(self.pin), bool(self.relays), bool(self.by_hand)].count(True) != 1:
            raise ValueError("give exactly one of 'pin', 'relays' and 'by_hand'")
        return self

    @property
    def name(self) -> str:
        return f"{self.instrument} {self.channel}"

    @property
    def pins(self) -> list[str]:
        return [self.pin] if self.pin else [*self.relays, *self.by_hand]

    @property
    def probe_tolerance(self) -> float:
        if self.tolerance is not None:
            return self.tolerance
        return 0.0 if self.probe == 1 else 0.02  # an ordinary passive probe

    def __hash__(self) -> int:
        return hash((self.instrument, self.channel))


class Component(Section):
    """A resistor or capacitor from a pin to ground or to another pin. A resistance of 0 is a wire."""

    pin: Pin
    to: Pin = GROUND
    resistance: Annotated[float, quantity("ohm"), Field(ge=0)] | None = None
    capacitance: Annotated[float, quantity("F"), Field(gt=0, lt=0.1)] | None = None
    tolerance: Tolerance = 0.01
    relay: RelayName | None = None  # always fitted if there is none

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        if (self.resistance is None) == (self.capacitance is None):
            raise ValueError("give exactly one of 'resistance' and 'capacitance'")
        if self.pin == self.to:
            raise ValueError(f"both its ends are on {self.pin}")
        return self

    @property
    def is_wire(self) -> bool:
        return self.resistance == 0


def is_lamp_terminal(pin: str) -> bool:
    return re.fullmatch(r"LAMP\d*_(HI|LO)", pin) is not None


def is_hot(pin: str) -> bool:
    """Return whether a pin is the high-voltage end of a lamp."""
    return is_lamp_terminal(pin) and pin.endswith("_HI")


def _peak(value: object) -> object:
    if value is True:
        raise ValueError('give the peak voltage with no lamp, such as "2.5 kV"')
    return 0.0 if value is False else value


Peak = Annotated[float, quantity("V"), BeforeValidator(_peak), Field(ge=0)]


class BoardEntry(Section):
    """An assembled board, in place of a part in a socket."""

    pins: list[Pin] = Field(default_factory=list)  # that a lead can reach; all of them if left out
    drives: list[Pin] = Field(default_factory=list)  # that the board's own circuit drives
    high_voltage: Peak | None = None  # with no lamp; 0 for a board that makes none
    enclosure: StrictBool = False  # nobody can touch the board while it is powered
    discharge: Annotated[float, quantity("s"), Field(ge=1, le=600)] = 5.0
    open_lamp_limit: Annotated[float, quantity("s"), Field(gt=0, le=30)] = 10.0
    current_limit: Annotated[float, quantity("A"), Field(gt=0)] | None = None  # replaces the plan's
    min_supply: Annotated[float, quantity("V"), Field(gt=0)] | None = None  # at which the lamp still lights
    max_supply: Annotated[float, quantity("V"), Field(gt=0)] | None = None


class FixtureEntry(Section):
    """What lies between the instruments and the pins. The defaults are those of an ordinary relay fixture."""

    ground_offset: Annotated[float, quantity("V"), Field(ge=0, le=0.1)] = 3e-3  # the most at an instrument
    leakage: Annotated[float, quantity("ohm"), Field(ge=1e5)] = 1e9  # the least from a pin to ground
    lead_resistance: Annotated[float, quantity("ohm"), Field(ge=0, le=100)] = 2.0  # the most, there and back
    supply_lead_resistance: Annotated[float, quantity("ohm"), Field(ge=0, le=100)] = 0.1  # on a board
    lamp_pickup: Annotated[float, quantity("V"), Field(ge=0, le=10)] | None = None  # peak, on a scope's lead
    capacitance: Annotated[float, quantity("F"), Field(ge=0, le=10e-9)] | None = None  # added to each pin
    capacitance_tolerance: Tolerance = 0.02  # of a handheld LCR meter


class EmulatorEntry(Section):
    """Written by `hil emulate`. It marks every result as emulated."""

    clock_port: Annotated[int, Field(gt=0, lt=65536)] | None = None  # on loopback; None in real time
    hands_port: Annotated[int, Field(gt=0, lt=65536)] | None = None  # takes what an operator does


class BenchFile(Section):
    format: Literal[1] = 1
    part: str = ""
    visa_library: str = "@py"
    emulator: EmulatorEntry | None = None
    board: BoardEntry | None = None
    fixture: FixtureEntry = FixtureEntry()
    instruments: dict[str, InstrumentEntry]
    leads: list[Lead]
    components: list[Component] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _role_defaults_to_name(cls, data: dict[str, object]) -> dict[str, object]:
        listed = data.get("instruments")
        if not isinstance(listed, dict):
            return data
        named = {
            name: {"role": name} | each if isinstance(each, dict) else each for name, each in listed.items()
        }
        return data | {"instruments": named}

    def role_of(self, lead: Lead) -> str:
        return self.instruments[lead.instrument].role

    def is_in_fixture(self, pin: str) -> bool:
        """Return whether the fixture's strays are on a pin. On an assembled board, only a lead brings them."""
        return not is_lamp_terminal(pin) and (
            self.board is None or any(pin in lead.pins for lead in self.leads)
        )
