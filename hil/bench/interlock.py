"""Keeps hands and high voltage apart: confirmation, discharge, and the time for which a lamp is left open."""

import logging
import math
import sys
from collections.abc import Callable
from enum import Enum, auto

from hil.basics.errors import BenchError, SafetyError
from hil.bench.emulated_operator import EmulatedOperatorClient
from hil.bench.file import BoardEntry, Lead
from hil.bench.operator import NotConfirmed, Operator
from instruments.clock import Clock

_log = logging.getLogger(__name__)

_SWITCHING_OFF = 1.0  # seconds that it takes, with the supply's fall


class Lamps(Enum):
    PLUGGED = auto()
    UNPLUGGED = auto()
    UNKNOWN = auto()


class Interlock:
    """Whatever a person is asked to do at a bench goes through here."""

    def __init__(
        self,
        board: BoardEntry | None,
        clock: Clock,
        switch_off: Callable[[], list[str]],
        operator: Operator,
        emulated_operator: EmulatedOperatorClient | None,
    ) -> None:
        """`switch_off` turns every source off, and returns a warning for each one that it cannot confirm."""
        self._board = board or BoardEntry()
        self._peak = self._board.high_voltage or 0.0
        self._clock = clock
        self._switch_off = switch_off
        self._operator = operator
        self._emulated_operator = emulated_operator
        self._is_confirmed = False
        self._may_be_charged = True  # by whatever ran before
        self._was_cleared = False
        self._lamps = Lamps.PLUGGED
        self._open_since: float | None = None  # when the board was powered with its lamps open

    @property
    def needs_nobody(self) -> bool:
        """Whether the board is in an emulated enclosure, where leads and lamps are moved with no person."""
        return self._board.enclosure and self._emulated_operator is not None

    def start(self) -> None:
        """A run expects the lamps to be plugged in, and the last one may have left an emulator's out."""
        if self._emulated_operator:
            self._emulated_operator.plug_lamps(True)

    def next_unit(self) -> None:
        """Hands have been on the bench, so what was confirmed no longer holds."""
        self._is_confirmed = False
        if self._lamps is Lamps.UNPLUGGED:
            self._lamps = Lamps.UNKNOWN

    def make_safe(self) -> None:
        """Return once the board can be touched: every source confirmed off, and its charge gone."""
        if not (self._peak and self._may_be_charged):
            return
        if unconfirmed := self._switch_off():
            raise BenchError("\n".join(unconfirmed))
        _log.info("waiting %g s for the board to discharge", self._board.discharge)
        self._clock.sleep(self._board.discharge)
        self._may_be_charged = False

    def move_lead(self, lead: Lead, pin: str | None) -> None:
        self.make_safe()
        for operator in self._operators():
            operator.move_lead(lead, pin)

    def ask(self, question: str) -> bool | None:
        """Put a procedure's question to the operator. The part may be powered."""
        self.allow(math.inf)  # nobody knows how long an answer takes
        return self._operator.answer(question, is_dangerous=bool(self._peak and self._may_be_charged))

    def clear_for_power(self, lamps_open: bool) -> None:
        """Have the lamps put as they are needed, and high voltage confirmed. Raises NoOperator if they are not."""
        self._open_since = None
        if not self._peak:
            return
        if self._lamps is Lamps.PLUGGED:
            self._confirm()  # before anybody is sent to unplug a lamp for nothing
        needed = Lamps.UNPLUGGED if lamps_open else Lamps.PLUGGED
        if self._lamps is not needed:
            self._put_lamps(needed)
        self._confirm()
        self._was_cleared = True
        self._may_be_charged = True

    def _put_lamps(self, needed: Lamps) -> None:
        self._lamps = Lamps.UNKNOWN  # and so they stay, if the operator gives no answer
        self.make_safe()
        for operator in self._operators():
            operator.plug_lamps(needed is Lamps.PLUGGED)
        self._lamps = needed

    def _confirm(self) -> None:
        if self._is_confirmed or self._board.enclosure:
            return
        self.make_safe()  # the question invites a last look at the wiring
        if not self._operator.confirm_high_voltage(self._peak):
            raise NotConfirmed("the board was left unpowered: the operator did not confirm high voltage")
        self._is_confirmed = True

    def _operators(self) -> list[Operator | EmulatedOperatorClient]:
        """Return who moves a lead or a lamp: the person, and then an emulator in another process."""
        operators: list[Operator | EmulatedOperatorClient] = []
        if not self.needs_nobody:
            operators.append(self._operator)
        if self._emulated_operator:
            operators.append(self._emulated_operator)
        return operators

    def switching_on(self) -> None:
        """Call before any source goes on."""
        if not self._peak:
            return
        if not (self._is_confirmed or self._board.enclosure):
            raise SafetyError("refused to power the board: high voltage has not been confirmed")
        self._may_be_charged = True
        if self._open_since is None and self._lamps is not Lamps.PLUGGED:
            self._open_since = self._clock.now()

    def switched_off(self) -> None:
        """Call once the supply is off."""
        self._open_since = None

    def allow(self, seconds: float) -> None:
        """Call before anything that takes time. If an open lamp would outlast its limit, everything goes off."""
        if self._open_since is None:
            return
        off_at = self._clock.now() + seconds + _SWITCHING_OFF
        if off_at - self._open_since <= self._board.open_lamp_limit:
            return
        self.make_safe()
        self._open_since = None
        raise SafetyError(
            f"turned the board off: it would have run with its lamp open for more than "
            f"{self._board.open_lamp_limit:g} s, the open_lamp_limit of the bench file"
        )

    def finish(self, is_emulated: bool) -> None:
        """End a run that went well with a board that can be touched."""
        if self._was_cleared:
            self.make_safe()
        if self._lamps is not Lamps.PLUGGED and not is_emulated:
            print("hil: power is off. Plug the lamps back in before the next run.", file=sys.stderr)
