"""Helps to write the situations of a model, each as a change to another."""

from dataclasses import replace

from hil.emulator import Periodic, Situation

GATE_LOADS = {"AOUT": 1000e-12, "BOUT": 1000e-12}  # as the tables have them


def changed(base: Situation, name: str, seconds: float = 0.0, /, **levels: float | Periodic) -> Situation:
    """Return `base` with other `levels`, by pin. By default it lasts as long."""
    return replace(
        base, name=name, levels={**base.levels, **levels}, seconds=seconds or base.seconds, currents=()
    )


def showing(situation: Situation, **pins: str) -> Situation:
    """Return it with the rows, each of which is the current of a pin there."""
    return replace(situation, currents=tuple(pins.items()))


def pin_currents(base: Situation, pin: str, **volts: float) -> list[Situation]:
    """Return a situation for each row that gives the current of `pin`, at the `volts` of that row."""
    return [showing(changed(base, row, 1e-3, **{pin: level}), **{row: pin}) for row, level in volts.items()]
