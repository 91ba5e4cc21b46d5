"""Turns a bench off from any state, in an order that keeps every pin within its rating."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from hil.bench.file import BenchFile, Lead
from hil.bench.wiring import SOURCE_ROLES
from hil.datasheet.ratings import Rating
from instruments.clock import Clock
from instruments.errors import NoReply
from instruments.roles import Instrument, Source, Switch

_log = logging.getLogger(__name__)

REPLUG_TIME = 1.0  # seconds that a link which was cut is given to come back
_UNKNOWN_FALL_TIME = 1.0  # seconds; about what an unloaded bench supply takes
_ROLE_ORDER = ("generator", "smu", "supply")
_POWER_NAME = re.compile(r"V(DD|CC|IN|BAT)\w*")


def danger(name: str, cause: object) -> str:
    return f"DANGER: {name.upper()} MAY STILL BE ON. Switch it off by hand. ({cause})"


def pin_ranks(ratings: Mapping[str, Rating], supply_pin: str) -> dict[str, int]:
    """Rank each pin above those whose ratings depend on it, and the supply above all. The lowest go off first."""
    dependencies = [(pin, other) for pin, rating in ratings.items() for other in rating.depends_on() - {pin}]
    ranks = dict.fromkeys(ratings, 0)
    # No chain is longer than the number of pins. A topological sort would refuse a circle, and we must turn off.
    for _ in ratings:
        for pin, other in dependencies:
            ranks[other] = max(ranks.get(other, 0), ranks[pin] + 1)
    ranks[supply_pin] = max(ranks.values(), default=0) + 1
    return ranks


def guessed_ranks(file: BenchFile) -> dict[str, int]:
    """With no plan at hand, a power pin is known by its name."""
    return {pin: int(bool(_POWER_NAME.fullmatch(pin))) for lead in file.leads for pin in lead.pins}


class SwitchingOff:
    """One pass over all outputs. Nothing that fails on the way keeps it from the rest."""

    def __init__(self, file: BenchFile, instruments: Mapping[str, Instrument], clock: Clock) -> None:
        self.unconfirmed: dict[str, Exception] = {}  # by instrument
        self.cut_off: set[Lead] = set()  # unconfirmed leads whose relays were opened
        self._file = file
        self._instruments = instruments
        self._clock = clock
        self._fall_time = 0.0
        # These have had their time-outs already, so they are waited for only once the others are off.
        self._silent_before = {name for name, each in instruments.items() if each.link.is_silent}

    def run(self, ranks_of: Callable[[Lead], Sequence[int]]) -> None:
        """`ranks_of` gives the rank of each pin that a lead may be on just now."""
        stages: dict[tuple[int, int], list[Lead]] = defaultdict(list)
        for lead in self._outputs():
            ranks = ranks_of(lead) or [0]
            stages[max(ranks), min(ranks)].append(lead)
        for _, leads in sorted(stages.items()):
            self.wait_for_fall()
            for lead in [lead for lead in leads if not self._turn_off(lead)]:
                self._cut_off(lead)
        for name, instrument in self._instruments.items():
            has_just_gone_silent = instrument.link.is_silent and name not in self._silent_before
            if instrument.role in SOURCE_ROLES and not has_just_gone_silent:
                self.unconfirmed.pop(name, None)
                self._insist(instrument, instrument.off)

    def wait_for_fall(self) -> None:
        """Wait until what was turned off is down. A supply falls slowly, and its level may not be known."""
        self._wait(self._fall_time)
        self._fall_time = 0.0

    def _outputs(self) -> list[Lead]:
        leads = [lead for lead in self._file.leads if self._file.role_of(lead) in SOURCE_ROLES]
        return sorted(leads, key=lambda lead: _ROLE_ORDER.index(self._file.role_of(lead)))

    def _turn_off(self, lead: Lead) -> bool:
        source = self._instruments.get(lead.instrument)
        if not isinstance(source, Source):
            return False  # it never answered
        action = partial(source.force_off, lead.channel)
        if lead.instrument in self._silent_before:
            self.unconfirmed[lead.instrument] = NoReply("it has stopped answering")
        if lead.instrument not in self.unconfirmed:
            self._insist(source, action)
        if lead.instrument in self.unconfirmed:
            try:
                with source.link.write_only():  # it may still hear, though it does not answer
                    action()
            except Exception:
                _log.warning("%s was told to go off, with no answer", lead.name, exc_info=True)
        self._fall_time = max(self._fall_time, _fall_time(source, lead))
        return lead.instrument not in self.unconfirmed

    def _cut_off(self, lead: Lead) -> None:
        """Take a source that may be on away from its pin, before the power that the pin's rating depends on goes."""
        switches = {relay.switch for relay in lead.relays.values()}
        opened = [
            isinstance(switch := self._instruments.get(name), Switch)
            and self._tries(switch, partial(switch.open, _numbers(lead, name))) is None
            for name in sorted(switches)
        ]
        if opened and all(opened):
            _log.warning("%s may be on, so its relays were opened", lead.name)
            self.cut_off.add(lead)

    def _insist(self, source: Instrument, action: Callable[[], None]) -> None:
        if cause := self._tries(source, action):
            self.unconfirmed[source.link.name] = cause

    def _tries(self, instrument: Instrument, action: Callable[[], None]) -> Exception | None:
        cause = None
        for pause in (0.0, 0.0, REPLUG_TIME):
            self._wait(pause)
            try:
                action()
            except Exception as error:  # a user's driver can raise anything
                _log.warning("%s failed while it was turned off", instrument.link.name, exc_info=True)
                cause = error
                instrument.link.request_resync()
                if instrument.link.is_silent:  # each further try would keep the others on for a time-out
                    break
            else:
                return None
        return cause

    def _wait(self, seconds: float) -> None:
        if not seconds:
            return
        try:
            self._clock.sleep(seconds)
        except Exception:  # an emulator's clock can be gone
            _log.warning("a wait of %g s was left out", seconds, exc_info=True)


def _numbers(lead: Lead, switch: str) -> list[int]:
    return [relay.number for relay in lead.relays.values() if relay.switch == switch]


def _fall_time(source: Source, lead: Lead) -> float:
    """Return how long an output takes to fall from the farthest level that it can have."""
    try:
        farthest = max(source.voltage_range(source.model, lead.channel), key=abs)
        return source.settling_time(lead.channel, farthest, 0.0)
    except Exception:  # a user's driver can raise anything
        _log.warning("the driver of %s gives no settling time", lead.name, exc_info=True)
        return _UNKNOWN_FALL_TIME
