"""Runs one procedure after another on a part that stays powered in between.

    state      means                                        leaves it
    OFF        what was found so far has been verified      a procedure: to POWERED
    POWERED    what was found is not yet verified           a power-down: to OFF, if the instruments confirm it
    IN_DOUBT   something went wrong before that was done    `start_anew`: to OFF

Any exception, and any overstress, leads to IN_DOUBT. There the part is off, nothing more is run, and all that was
found since `start_anew` and not yet released must be measured again.
"""

import logging
from collections.abc import Hashable
from enum import Enum, auto
from functools import partial

from hil.basics.errors import BenchError, SafetyError
from hil.bench.board import Board
from hil.bench.wiring import Wiring
from hil.plan.plan import Procedure
from hil.runner.attempt import Attempt, error_attempt, overstress_attempt, run_procedure
from hil.runner.executor import Executor
from instruments.errors import InstrumentError

_log = logging.getLogger(__name__)


class PowerState(Enum):
    OFF = auto()
    POWERED = auto()
    IN_DOUBT = auto()


class SharedPower:
    def __init__(self, executor: Executor, board_class: type[Board], contact_supply: float) -> None:
        """`contact_supply` is the supply at which the unit's contact check stands."""
        self._executor = executor
        self._board_class = board_class
        self._contact_supply = contact_supply
        self._powered: tuple[Board, Wiring] | None = None  # as the last procedure left the part
        self._is_in_doubt = False
        self._attempts: dict[Hashable, Attempt] = {}

    @property
    def state(self) -> PowerState:
        if self._is_in_doubt:
            return PowerState.IN_DOUBT
        return PowerState.POWERED if self._powered else PowerState.OFF

    def start_anew(self) -> None:
        """Forget all that was found. The part must be off."""
        self._powered = None
        self._is_in_doubt = False
        self._attempts.clear()

    def run(self, procedure: Procedure, supply: float, key: Hashable) -> Attempt:
        """Run a procedure and leave the part powered. Calls with an equal `key` share one outcome."""
        if key not in self._attempts:
            attempt = self._executor.with_recovery(partial(self._run_powered, procedure, supply))
            if attempt.was_aborted:
                self._powered = None
                self._is_in_doubt = True
            self._attempts[key] = attempt
        return self._attempts[key]

    def power_down(self) -> None:
        """Turn the part off, and have the instruments confirm that nothing tripped or changed."""
        if self._powered is None:
            return
        board, _ = self._powered
        self._powered = None
        bench = self._executor.bench
        try:
            board.power_down(meanwhile=bench.verify)
        except (InstrumentError, BenchError) as error:
            self._is_in_doubt = True
            self._executor.recover_from(error)
            return
        if damage := bench.new_overstress():
            self._is_in_doubt = True
            self._executor.unit.record_contact(self._contact_supply, overstress_attempt("the flow", damage))

    def _run_powered(self, procedure: Procedure, supply: float) -> Attempt:
        executor = self._executor
        wiring = executor.wiring(procedure.needs)
        if self._powered and not wiring.can_follow(self._powered[1]):
            _log.debug("the part is turned off, since a relay or a lead must move")
            self.power_down()
        if self.state is PowerState.IN_DOUBT:
            return error_attempt("the bench has failed")
        if self.state is PowerState.OFF:
            executor.bench.apply(wiring)
        board = self._board_class(executor.bench, wiring, executor.plan.ratings, executor.plan.power, supply)
        if self._powered:
            _lower_supply(self._powered[0], supply)
            board.take_over(self._powered[0])
        self._powered = board, wiring
        return run_procedure(procedure, board)


def _lower_supply(last: Board, supply: float) -> None:
    """The last row's board does this, since the next row's would not lower the pins that it does not hold."""
    pin = last.power.pin
    if not last.is_powered or last.setting(pin) <= last.settable(pin, supply).value:
        return
    try:
        last.power_up(supply)
    except SafetyError as refusal:
        _log.debug("the supply is taken away, and not lowered: %s", refusal)
        last.remove_supply()
