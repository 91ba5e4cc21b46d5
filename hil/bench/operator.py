"""What the bench asks a person to do. An emulator does it by itself."""

import logging
import sys
from typing import Protocol

from hil.basics.errors import BenchError
from hil.bench.file import Lead

_log = logging.getLogger(__name__)


class Operator(Protocol):
    def ask(self, request: str) -> str:
        """Everything is off. Do what is asked, and return what was typed."""

    def answer(self, question: str, is_dangerous: bool) -> bool | None:
        """Answer a procedure's question with yes or no. None is from an emulator that cannot tell."""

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
            _log.debug("standard input cannot be read", exc_info=True)
            answer = ""
        if not answer:
            raise NoOperator(f"nobody answered on standard input: {request}")
        _log.info("asked %r, and was answered %r", request, answer.strip())
        return answer.strip()

    def answer(self, question: str, is_dangerous: bool) -> bool | None:
        warning = "HIGH VOLTAGE: do not touch the board. " if is_dangerous else ""
        while True:
            typed = self.ask(f"{warning}{question} Type yes or no:").lower()
            if typed in ("yes", "y", "no", "n"):
                return typed.startswith("y")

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
        except NoOperator as error:
            raise NotConfirmed(
                "the board was left unpowered: it makes high voltage, nobody answered to confirm that, "
                "and the bench file declares no enclosure"
            ) from error
        return answer.lower() in ("yes", "y")


class NoOperator(BenchError):
    """The bench needs a person, and there is none. It ends the run."""


class NotConfirmed(NoOperator):
    """Nobody said yes to high voltage."""
