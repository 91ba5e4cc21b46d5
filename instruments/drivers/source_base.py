"""What supplies and generators share: outputs that are switched, confirmed and watched."""

from abc import abstractmethod

from instruments.clock import Clock
from instruments.errors import InstrumentError
from instruments.link import Link
from instruments.roles import Source
from instruments.scpi import ScpiInstrument


class SwitchedSource(Source):
    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self.channels = range(1, self.models[model] + 1)
        self._is_on: dict[int, bool] = {}  # as last confirmed, of the channels switched since `reset`
        self._dropped: set[int] = set()  # found off already, when they were to be switched off
        self._exposed: set[int] = set()  # those that have been on since their settings were last read

    @abstractmethod
    def _write_output(self, channel: int, on: bool) -> None: ...

    @abstractmethod
    def _read_output(self, channel: int) -> bool: ...

    @abstractmethod
    def _verify_settings(self, channel: int) -> None:
        """Raise if what is remembered of a channel has been changed by a knob or by another program."""

    def switch(self, channel: int, on: bool) -> None:
        self._require_channel(self.model, channel)
        if self._is_on.get(channel) == on:
            return
        if on:  # a level from elsewhere must never reach the pin
            self._verify_settings(channel)
            if channel in self._is_on:
                self._verify_output(channel)
            self._exposed.add(channel)
        try:
            # Switching off would hide an earlier trip from `verify`.
            if self._is_on.pop(channel, False) and not self._read_output(channel):
                self._dropped.add(channel)
        finally:
            self._write_output(channel, on)
        if self._read_output(channel) != on:
            raise InstrumentError(f"{self.link.name}: output {channel} does not go {'on' if on else 'off'}")
        self._is_on[channel] = on

    def off(self) -> None:
        switched, self._is_on = self._is_on, {}
        for channel in self.channels:  # all before any query, which could fail
            self._write_output(channel, False)
        if stuck := [str(channel) for channel in self.channels if self._read_output(channel)]:
            raise InstrumentError(f"{self.link.name}: output {', '.join(stuck)} does not go off")
        self._is_on = dict.fromkeys(switched, False)

    def force_off(self, channel: int) -> None:
        was_switched = self._is_on.pop(channel, None) is not None
        self._write_output(channel, False)
        if self._read_output(channel):
            raise InstrumentError(f"{self.link.name}: output {channel} does not go off")
        if was_switched:
            self._is_on[channel] = False

    def _verify_if_exposed(self, channel: int) -> None:
        """Call it before a setting is changed, which would overwrite a change from elsewhere unseen."""
        if channel in self._exposed:
            self._verify_settings(channel)
            if not self._is_on.get(channel):
                self._exposed.remove(channel)

    def _forget_outputs(self) -> None:
        self._exposed.clear()
        self._is_on.clear()
        self._dropped.clear()

    def _verify_output(self, channel: int) -> None:
        if channel in self._dropped:
            raise self._changed(channel, "tripped or went off")
        if self._read_output(channel) != self._is_on[channel]:
            raise self._changed(channel, "tripped or went off" if self._is_on[channel] else "came on")

    def verify(self) -> None:
        for channel in sorted({*self._is_on, *self._dropped}):
            self._verify_output(channel)
            self._verify_if_exposed(channel)

    def _changed(self, channel: int, how: str) -> InstrumentError:
        return InstrumentError(f"{self.link.name}: output {channel} {how} by itself")


class ScpiSource(SwitchedSource, ScpiInstrument):
    """A source that has an error queue."""

    def verify(self) -> None:
        self.raise_queued_errors()
        super().verify()
