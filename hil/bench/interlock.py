"""Keeps hands and high voltage apart: confirmation, discharge, and the time for which a lamp is left open."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from hil.bench.file import Lead
from hil.bench.hands import RemoteHands
from hil.bench.operator import NotConfirmed, Operator
from hil.errors import BenchError, SafetyError

if TYPE_CHECKING:
    from hil.bench.bench import Bench

_SWITCHING_OFF = 1.0  # seconds that it takes, with the supply's fall


class Interlock:
    """Whatever a person is asked to do at a bench goes through here."""

    def __init__(self, bench: "Bench") -> None:
        self.hands: RemoteHands | None = None  # of an emulator in another process
        self._bench = bench
        self._board = bench.file.board
        self._peak = self._board.high_voltage if self._board else None
        self._is_confirmed = False
        self._may_be_charged = True  # by whatever ran before
        self._was_cleared = False
        self._lamps_plugged: bool | None = True  # None where nobody knows
        self._open_since: float | None = None

    def next_unit(self) -> None:
        """Hands have been on the bench, so what was confirmed no longer holds."""
        self._is_confirmed = False
        self._lamps_plugged = self._lamps_plugged or None

    def make_safe(self) -> None:
        """Return once the board can be touched: every source confirmed off, and its charge gone."""
        if not (self._board and self._peak and self._may_be_charged):
            return
        if unconfirmed := self._bench.off():
            raise BenchError("\n".join(unconfirmed))
        self._bench.clock.sleep(self._board.discharge)
        self._may_be_charged = False

    def move_lead(self, lead: Lead, pin: str | None) -> None:
        self._by_hand(lambda who: who.move_lead(lead, pin))

    def clear_for_power(self, lamps_open: bool) -> None:
        """Have the lamps put as they are needed, and high voltage confirmed. Raises NoOperator if they are not."""
        self._open_since = None
        if not (self._board and self._peak):
            return
        if self._lamps_plugged is True:
            self._confirm(self._peak)  # before anybody is sent to unplug a lamp for nothing
        if self._lamps_plugged is not (not lamps_open):
            self._lamps_plugged = None
            self._by_hand(lambda who: who.plug_lamps(not lamps_open))
            self._lamps_plugged = not lamps_open
        self._confirm(self._peak)
        self._was_cleared = self._may_be_charged = True

    def _confirm(self, peak: float) -> None:
        if self._is_confirmed or self._is_enclosed:
            return
        self.make_safe()  # the question invites a last look at the wiring
        if not self._bench.operator.confirm_high_voltage(peak):
            raise NotConfirmed("the board was left unpowered: the operator did not confirm high voltage")
        self._is_confirmed = True

    @property
    def _is_enclosed(self) -> bool:
        return bool(self._board and self._board.enclosure)

    def _by_hand(self, action: Callable[[Operator | RemoteHands], None]) -> None:
        self.make_safe()
        if not (self.hands and self._is_enclosed):  # an emulated enclosure needs nobody at the terminal
            action(self._bench.operator)
        if self.hands:
            action(self.hands)

    def switching_on(self) -> None:
        """Call before any source goes on."""
        if not self._peak:
            return
        if not (self._is_confirmed or self._is_enclosed):
            raise SafetyError("refused to power the board: high voltage has not been confirmed")
        self._may_be_charged = True
        if self._open_since is None and not self._lamps_plugged:
            self._open_since = self._bench.clock.now()

    def switched_off(self) -> None:
        """Call once the supply is off."""
        self._open_since = None

    def allow(self, seconds: float) -> None:
        """Call before anything that takes time. If an open lamp would outlast its limit, everything goes off."""
        if self._board is None or self._open_since is None:
            return
        if (
            self._bench.clock.now() + seconds + _SWITCHING_OFF - self._open_since
            > self._board.open_lamp_limit
        ):
            self.make_safe()
            self._open_since = None
            raise SafetyError(
                f"turned the board off: it would have run with its lamp open for more than "
                f"{self._board.open_lamp_limit:g} s, the open_lamp_limit of the bench file"
            )

    def finish(self) -> None:
        """End a run that went well with a board that can be touched."""
        if self._was_cleared:
            self.make_safe()
        if not self._lamps_plugged and not self._bench.is_emulated:
            print("hil: power is off. Plug the lamps back in before the next run.", file=sys.stderr)
