"""What the bench asks a person to do. On the emulator, hands of its own do it."""

import sys
from typing import Protocol

from hil.benchfile import Lead
from hil.errors import BenchError


class Operator(Protocol):
    def move_lead(self, lead: Lead, pin: str | None) -> None:
        """Everything is off. Put the lead on the pin, or take it off."""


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


class NoOperator(BenchError):
    """The bench needs a person, and there is none. It ends the run."""
