"""An emulated instrument."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar

from hil.emulator.lab import Lab, error_within
from hil.emulator.roughness import Imperfection

SERIAL_NUMBER = "EMULATED"  # in every identity reply that has such a field


class Twin(ABC):
    """Speaks a real model's protocol. It shares no code and no table with that model's driver."""

    role: ClassVar[str]
    models: ClassVar[tuple[str, ...]]
    is_serial: ClassVar[bool] = False  # reached by pyserial, not by VISA
    habits: ClassVar[Mapping[str, Imperfection]] = {}  # reported of real units, by their names for --rough

    def __init__(self, lab: Lab, name: str, model: str) -> None:
        self.lab = lab
        self.name = name
        self.model = model
        self.noise = lab.rng(f"{name} noise")
        self._errors: dict[str, float] = {}

    @abstractmethod
    def receive(self, pending: bytearray) -> bytes:
        """Take the whole commands off the front of a connection's input, and return what is sent back."""

    def habit(self, name: str) -> float:
        """Return the size that one of its `habits` has in this lab's world."""
        return self.lab.world.size(name, self.habits[name])

    def error(self, what: str, bound: float) -> float:
        """Return this unit's own fixed error in one respect, such as the gain of a range."""
        if what not in self._errors:
            self._errors[what] = error_within(self.lab.rng(f"{self.name} {what}"), 1.0)
        return self._errors[what] * bound


def take_lines(pending: bytearray, end: bytes = b"\n") -> Iterator[str]:
    """Take each whole line off the front of a connection's input."""
    while (length := pending.find(end)) >= 0:
        line = pending[:length].decode("latin-1")
        del pending[: length + 1]
        yield line
