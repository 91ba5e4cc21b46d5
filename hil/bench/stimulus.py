"""The sources of one wiring. Every level is checked against the pins' ratings before it is sent."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from hil.basics.errors import BenchError, SafetyError
from hil.bench.bench import Bench
from hil.bench.file import GROUND, Lead
from hil.bench.records import Span
from hil.bench.wiring import Wiring
from hil.datasheet.ratings import Rating
from instruments.roles import Generator, Measured, Smu, Source, Supply, Wave

_log = logging.getLogger(__name__)

_OFF: Span = (0.0, 0.0)
_OVERSHOOT = 0.08  # of a step; bench supplies are reported to overshoot by up to 5 %
# A level at its rating moves inwards in small steps: by a bound for the source's error, and more for its rounding.
_STEPS_A_BOUND, _BACK_OFF_STEPS = 3, 8


@dataclass
class _Output:
    lead: Lead
    source: Source
    is_on: bool = False
    level: Measured | None = None  # None while it is off or gives a wave
    wave: Wave | None = None
    limit: float | None = None
    target: Span = _OFF  # what the pin can be at once the source has settled, its error included
    reach: Span = _OFF  # and until then
    settled_at: float = 0.0


class Stimulus:
    def __init__(self, bench: Bench, wiring: Wiring, ratings: Mapping[str, Rating]) -> None:
        self._bench = bench
        self._ratings = ratings
        self._wires = {each.pin: each.to for each in wiring.components if each.is_wire and each.to != GROUND}
        self.outputs = {
            pin: _Output(lead, bench.driver(lead, Source)) for pin, lead in wiring.sources.items()
        }

    def output(self, pin: str) -> _Output:
        if pin not in self.outputs:
            raise BenchError(f"the procedure drives {pin}, but does not list a source for it in its needs")
        return self.outputs[pin]

    def set_level(self, pin: str, volts: float, limit: float) -> None:
        """Start towards a level. `limit` is in amps, for a source that has one."""
        output = self.output(pin)
        self._require_safe(pin, (volts, volts), errors_count=False)
        level = self._backed_off(pin, output, volts)
        self._require_safe(pin, self._span_of(level))
        if isinstance(output.source, Supply) and output.limit != limit:
            output.source.set_current_limit(output.lead.channel, limit)
            output.limit = limit
        while (stop := self._stop_on_the_way(pin, output, level)) is not None:
            self._step(pin, output, stop)
            self.settle()
        self._step(pin, output, level)

    def _step(self, pin: str, output: _Output, level: Measured) -> None:
        if output.level == level:
            return
        source, channel = output.source, output.lead.channel
        before = output.level.value if output.level else 0.0
        _log.debug("%s goes to %.6g V, from %s", pin, level.value, output.lead.name)
        source.set_voltage(channel, level.value)
        self._switch_on(output)
        output.level, output.wave = level, None
        self._moving(output, self._span_of(level), source.settling_time(channel, before, level.value))

    def _stop_on_the_way(self, pin: str, output: _Output, level: Measured) -> Measured | None:
        """Return a level short of `level`, if a supply's overshoot could otherwise take a pin past its rating."""
        if not isinstance(output.source, Supply) or isinstance(output.source, Smu):
            return None
        step = level.value - (output.level.value if output.level else 0.0)
        low, high = self._span_of(level)
        if step <= level.bound or not self._violation(pin, (low, high + _OVERSHOOT * step), settled=True):
            return None
        stop = output.source.nearest_voltage(output.lead.channel, level.value - _OVERSHOOT * step)
        if stop.value >= level.value:  # it has no finer step, and the overshoot of this one is less than that
            return None
        return None if self._violation(pin, self._span_of(stop), settled=True) else stop

    def _span_of(self, level: Measured) -> Span:
        """Return what a pin can be at, by the source's error and the offset of its ground."""
        bound = level.bound + self._bench.file.fixture.ground_offset
        return level.value - bound, level.value + bound

    def set_wave(self, pin: str, wave: Wave) -> None:
        output = self.output(pin)
        generator = self.generator(pin)
        self._require_safe(pin, (wave.low, wave.high), errors_count=False)
        bound = generator.wave_bound(wave) + self._bench.file.fixture.ground_offset
        target = (wave.low - bound, wave.high + bound)
        self._require_safe(pin, target)
        if output.wave != wave:
            _log.debug("%s gets %s, from %s", pin, wave, output.lead.name)
            generator.set_wave(output.lead.channel, wave)
            self._switch_on(output)
            output.level, output.wave = None, wave
            self._moving(output, target, generator.settling_time(output.lead.channel, wave.low, wave.high))

    def release(self, pin: str) -> None:
        output = self.output(pin)
        if output.is_on:
            self._require_safe(pin, _OFF)
            output.source.switch(output.lead.channel, False)
            delay = output.source.settling_time(output.lead.channel, max(output.target, key=abs), 0.0)
            output.is_on, output.level, output.wave = False, None, None
            self._moving(output, _OFF, delay)

    def settle(self) -> None:
        moving = [output for output in self.outputs.values() if output.settled_at]
        if moving:
            clock = self._bench.clock
            left = max(output.settled_at for output in moving) - clock.now()
            self._bench.interlock.allow(left)
            clock.sleep(left)
        for output in moving:
            output.reach, output.settled_at = output.target, 0.0

    def level(self, pin: str) -> Measured:
        """Return the DC level that a pin's source is set to, with its accuracy."""
        level = self.output(pin).level
        if level is None:
            raise BenchError(f"the procedure asks for the level on {pin}, but has not set one")
        return level

    def generator(self, pin: str) -> Generator:
        return self._bench.driver(self.output(pin).lead, Generator)

    def tolerates(self, pin: str, volts: float) -> bool:
        """Return whether every pin would stay within its rating with this one at `volts`."""
        return self._violation(pin, (volts, volts), settled=True) is None

    def needs_power(self, pin: str) -> bool:
        """Return whether a pin's present level is more than an unpowered part survives."""
        return self.outputs[pin].target[1] > self._ratings[pin].ceiling(defaultdict(float))

    def _switch_on(self, output: _Output) -> None:
        if not output.is_on:
            self._bench.interlock.switching_on()
            output.is_on = True
            output.source.switch(output.lead.channel, True)

    def _moving(self, output: _Output, target: Span, delay: float) -> None:
        output.target = target
        output.reach = (min(output.reach[0], target[0]), max(output.reach[1], target[1]))
        output.settled_at = max(output.settled_at, self._bench.clock.now() + delay, 1e-9)

    def _backed_off(self, pin: str, output: _Output, volts: float) -> Measured:
        """A level at the very rating is set inside it by the source's own error."""
        rating, levels = self._ratings[pin], self._levels(settled=True)
        level = output.source.nearest_voltage(output.lead.channel, volts)
        for _ in range(_BACK_OFF_STEPS):
            low, high = self._span_of(level)
            over, under = high - rating.ceiling(levels), rating.low - low
            if over <= 0 and under <= 0:
                break
            step = (high - level.value) / _STEPS_A_BOUND
            volts += -step if over > 0 else step
            level = output.source.nearest_voltage(output.lead.channel, volts)
        return level

    def _require_safe(self, pin: str, span: Span, errors_count: bool = True) -> None:
        if problem := self._violation(pin, span, settled=True, errors_count=errors_count):
            raise SafetyError(f"refused to set {pin} to {max(span, key=abs):.4g} V: {problem}")
        if errors_count and self._violation(pin, span, settled=False):
            self.settle()  # it is safe once the other sources have got where they are going

    def _levels(self, settled: bool) -> defaultdict[str, float]:
        levels = defaultdict(
            float, {p: (o.target if settled else o.reach)[0] for p, o in self.outputs.items()}
        )
        levels.update({pin: levels[to] for pin, to in self._wires.items()})
        return levels

    def _violation(self, pin: str, span: Span, settled: bool, errors_count: bool = True) -> str | None:
        spans = {name: each.target if settled else each.reach for name, each in self.outputs.items()} | {
            pin: span
        }
        levels = self._levels(settled)
        if not errors_count:  # 5.5 V may be asked of a pin rated at a 5 V supply + 0.5 V
            levels.update({name: each.level.value for name, each in self.outputs.items() if each.level})
        levels.update(dict.fromkeys((pin, *(p for p, to in self._wires.items() if to == pin)), span[0]))
        checks = [(name, each, levels) for name, each in spans.items()]
        for name, to in self._wires.items():
            if to in spans:  # it is at the very voltage of the pin that it is wired to
                checks.append((name, spans[to], defaultdict(float, levels | {to: spans[to][1]})))
        for name, (low, high), around in checks:
            rating = self._ratings[name]
            ceiling = rating.ceiling(around)
            if not (rating.low - 1e-9 <= low and high <= ceiling + 1e-9):
                worst = low if low < rating.low else high
                return (
                    f"{name} would be at {worst:.4g} V, and is rated from {rating.low:.4g} to {ceiling:.4g} V"
                )
        return None
