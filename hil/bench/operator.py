"""What the bench asks a person to do. On the emulator, hands of its own do it."""

import sys
from typing import Protocol

from hil.bench.file import Lead
from hil.errors import BenchError


class Operator(Protocol):
    def move_lead(self, lead: Lead, pin: str | None) -> None:
        """Everything is off. Put the lead on the pin, or take it off."""

    def plug_lamps(self, plugged: bool) -> None:
        """Everything is off and discharged. Plug every lamp in, or unplug every lamp."""

    def confirm_high_voltage(self, peak: float) -> bool:
        """Return whether a board that makes so many volts may be powered."""


class ConsoleOperator:
    def ask(self, request: str) -> str:
        print(f"\n{request} ", end="", file=sys.stderr, flush=True)
        try:
            answer = sys.stdin.readline()
        except (OSError, ValueError):  # pytest, when it captures the terminal
            answer = ""
        if not answer:
            raise NoOperator(f"nobody answered on standard input: {request}")
        return answer.strip()

    def move_lead(self, lead: Lead, pin: str | None) -> None:
        action = (
            f"Put the lead of {lead.name} on {pin}" if pin else f"Take the lead of {lead.name} off the board"
        )
        self.ask(f"Power is off. {action}, then press Enter.")

    def plug_lamps(self, plugged: bool) -> None:
        action = "Plug every lamp in" if plugged else "Unplug every lamp, and leave the probes on the board"
        self.ask(
            f"Power is off and the board has had time to discharge. {action}. Stand clear, then press Enter."
        )

    def confirm_high_voltage(self, peak: float) -> bool:
        try:
            answer = self.ask(
                f"DANGER: this board makes up to {peak:.0f} V peak. Check its lamps and probes, and stand clear. "
                "Type yes to power it:"
            )
        except NoOperator:
            raise NotConfirmed(
                "the board was left unpowered: it makes high voltage, nobody answered to confirm that, "
                "and the bench file declares no enclosure"
            ) from None
        return answer.lower() in ("yes", "y")


class NoOperator(BenchError):
    """The bench needs a person, and there is none. It ends the run."""


class NotConfirmed(NoOperator):
    """Nobody said yes to high voltage."""
