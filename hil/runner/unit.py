"""What is known of the unit in the socket: whether it is live, and whether a bench fault may have damaged it.

    state      means                                      leaves it
    UNCHECKED  no contact check stands at this supply     a check: to LIVE or ABSENT
    LIVE       the check passed, or cannot be made here   a bench fault: to SUSPECT
    ABSENT     the check failed, so every row fails       a bench fault: to SUSPECT
    SUSPECT    the bench has failed since the last check  a check: to LIVE, or to DAMAGED if it fails
    DAMAGED    every row is an error, never a failure     nothing but another unit

A fault goes straight to DAMAGED where an emulator says that it overstressed the part. A check that ends in a bench
error does not stand, and is made again for the next row.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

from hil.datasheet.readings import Check
from hil.datasheet.results import Verdict
from hil.datasheet.verdicts import Judgement
from hil.plan.plan import CONTACT
from hil.runner.attempt import Attempt, error_attempt

_log = logging.getLogger(__name__)


class UnitState(Enum):
    UNCHECKED = auto()
    LIVE = auto()
    ABSENT = auto()
    SUSPECT = auto()
    DAMAGED = auto()


class Unit:
    def __init__(self) -> None:
        self._contacts: dict[float, Attempt] = {}  # by supply, since a part can be dead at one alone
        self._last_fault = ""  # of the bench, until the part has been seen to work again
        self._damage_reason = ""

    def state(self, supply: float) -> UnitState:
        if self._damage_reason:
            return UnitState.DAMAGED
        contact = self._contacts.get(supply)
        if contact is None or contact.verdict is Verdict.ERROR:
            return UnitState.SUSPECT if self._last_fault else UnitState.UNCHECKED
        return UnitState.ABSENT if contact.verdict is Verdict.FAIL else UnitState.LIVE

    def objection(self, supply: float) -> Attempt | None:
        """Return what stands for every procedure while no live part is known to be there."""
        if self._damage_reason:
            return error_attempt(self._damage_reason)
        contact = self._contacts.get(supply)
        return contact if contact and contact.verdict in (Verdict.FAIL, Verdict.ERROR) else None

    def record_contact(self, supply: float, attempt: Attempt) -> None:
        contact = with_check_as_verdict(attempt)
        self._contacts[supply] = contact
        if contact.verdict is None:
            self._last_fault = ""
        elif contact.verdict is Verdict.FAIL and self._last_fault:
            self._record_damage("the part does not work after a bench fault, which may have damaged it")

    def record_fault(self, fault: str, overstress: Sequence[str]) -> None:
        """A supply that drops out under a driven pin can destroy a part, which must then not be blamed."""
        self._last_fault = fault
        self.forget_contact()
        if overstress:
            self._record_damage(f"a bench fault overstressed the part ({'; '.join(overstress)})")

    def forget_contact(self) -> None:
        self._contacts.clear()

    def _record_damage(self, what: str) -> None:
        self._damage_reason = f"{what}: {self._last_fault}"
        _log.error(self._damage_reason)


def with_check_as_verdict(contact: Attempt) -> Attempt:
    """Return a contact check's attempt, ended by a failure if one of its checks did not pass."""
    failed = [each for each in contact.points(CONTACT) if isinstance(each, Check) and not each.passed]
    return replace(contact, ended=Judgement(Verdict.FAIL, failed[0].detail)) if failed else contact
