"""Brings the part to a temperature and knows what it is: by a chamber, or by an operator's word."""

import logging
import math
from collections.abc import Callable
from typing import TypeVar

from hil.basics.errors import BenchError
from hil.basics.interrupts import shielded
from hil.basics.units import read_number
from hil.plan.corners import ROOM
from hil.runner.session import Session
from instruments.errors import InstrumentError
from instruments.roles import Chamber

_log = logging.getLogger(__name__)

_T = TypeVar("_T")

_ROOM_BAND = 5.0  # kelvin either side of 25 C that count as room temperature
_HOLDING_BAND = 2.0
_STABLE_BAND = 1.0
_STABLE_FOR = 60.0
_OPERATOR_BAND = 3.0
_POLL = 10.0
_STALLED_AFTER = 1200.0  # seconds without coming a kelvin nearer
_LONGEST_APPROACH = 4 * 3600.0


def is_away_from_room(celsius: float | None) -> bool:
    return celsius is not None and abs(celsius - ROOM) > _ROOM_BAND


class Climate:
    def __init__(
        self, session: Session, soak: float, ask: Callable[[str], str], tell: Callable[[str], None]
    ) -> None:
        """`tell` is given the state of a wait, again and again."""
        self._session = session
        self._bench = session.bench
        self._soak = soak
        self._ask = ask
        self._tell = tell
        self.chamber = next(
            (each for each in session.bench.instruments.values() if isinstance(each, Chamber)), None
        )
        self._last_known: float | None = None  # without a chamber

    def read(self) -> float | None:
        """Return the temperature, or None if nobody has read it."""
        chamber = self.chamber
        return _with_retry(chamber, chamber.read_temperature) if chamber else self._last_known

    def holds(self, celsius: float, actual: float | None) -> bool:
        return self.chamber is None or (actual is not None and abs(actual - celsius) <= _HOLDING_BAND)

    def reach(self, celsius: float) -> None:
        """Return once the part is at a temperature. Raises BenchError if it does not get there."""
        _log.info("going to %g C", celsius)
        self._last_known = None
        if chamber := self.chamber:
            _with_retry(chamber, lambda: chamber.set_temperature(celsius))
            self._wait(chamber, celsius, _STABLE_BAND, _STABLE_FOR + self._soak)
        elif self._session.is_unattended:
            if self._session.emulation:
                self._session.emulation.set_temperature(celsius)
            self._last_known = celsius
        else:
            self._last_known = self._from_operator(celsius)

    def leave(self, *, wait: bool) -> None:
        """Send the chamber back to room temperature, and perhaps wait until the part can be touched."""
        if not (chamber := self.chamber):
            return
        with shielded():
            self._bench.off()  # the bench reports what does not go off, as it closes
            chamber.link.request_resync()  # an interruption can have come between a query and its reply
            try:
                _with_retry(chamber, lambda: chamber.set_temperature(ROOM))
            except BenchError as error:
                raise BenchError(
                    f"THE CHAMBER MAY STILL BE HOT OR COLD. Set it to {ROOM:g} C by hand. ({error})"
                ) from error
        if wait:
            self._wait(chamber, ROOM, _ROOM_BAND, 0.0)

    def _wait(self, chamber: Chamber, celsius: float, band: float, stay: float) -> None:
        """Wait until the air has come within `band`, and has then stayed near for `stay` seconds."""
        clock = self._bench.clock
        started = progressed = clock.now()
        nearest, arrived = math.inf, None
        while True:
            actual, now = _with_retry(chamber, chamber.read_temperature), clock.now()
            distance = abs(actual - celsius)
            if distance > (band if arrived is None else max(band, _HOLDING_BAND)):
                if arrived is not None or distance <= nearest - 1:
                    nearest, progressed = distance, now
                if now - progressed > _STALLED_AFTER or now - started > _LONGEST_APPROACH + stay:
                    raise BenchError(
                        f"the chamber did not settle at {celsius:g} C: "
                        f"it reads {actual:g} C after {(now - started) / 60:.0f} min"
                    )
                arrived, left = None, _POLL
                self._tell(f"chamber at {actual:g} C, going to {celsius:g} C")
            else:
                arrived = now if arrived is None else arrived
                if (left := arrived + stay - now) <= 0:
                    return
                self._tell(f"soaking at {actual:g} C for {left:.0f} s more")
            clock.sleep(min(_POLL, max(left, 0.1)))

    def _from_operator(self, celsius: float) -> float:
        band = _ROOM_BAND if celsius == ROOM else _OPERATOR_BAND
        request = f"Power is off. Bring the part to {celsius:g} C and let it soak."
        while True:
            answer = self._ask(f"{request} Type the temperature that you read, in C:")
            actual = read_number(answer.replace(",", "."), "C")
            if actual is None:
                request = f"'{answer}' is not a temperature."
            elif abs(actual - celsius) > band:
                request = f"{actual:g} C is not within {band:g} C of {celsius:g} C. Wait until it is."
            else:
                return actual


def _with_retry(chamber: Chamber, action: Callable[[], _T]) -> _T:
    try:
        return action()
    except InstrumentError:
        _log.warning("the chamber is reset, and asked again", exc_info=True)
        chamber.link.request_resync()
    try:
        chamber.reset()  # a controller that has restarted speaks Fahrenheit
        return action()
    except InstrumentError as error:
        raise BenchError(str(error)) from error
