"""The Korad KA3005P supply, also sold by RND, Tenma and Velleman. It has no terminators and no error query."""

import re
from collections.abc import Mapping
from typing import ClassVar

from instruments.clock import Clock
from instruments.drivers.supply_base import Ammeter, BenchSupply, Level, Rail
from instruments.errors import BadReply
from instruments.link import Framing, Link

_IDENTITY = re.compile(r"(KORAD|RND320-)KA3005P|TENMA72-2540|VELLEMAN(LAB)?PS3005D")
# It drops a command that comes too soon after the last. The wait comes before each command, so that it also
# protects the one that turns the output off after an interrupt.
_GAP = 0.08
_SLOWEST_GAP = 0.53
_SLOW_FIRMWARE = re.compile(r"VELLEMAN.*V1\.3")  # the only one that is known to need the slowest gap
_SILENCE = 0.03  # ends a reply of unknown length
_CONSTANT_VOLTAGE, _OUTPUT_ON = 0x01, 0x40  # the other status bits differ between firmwares
_METER = Ammeter(gain_error=0.005, offset_error=0.01, step=0.001)  # taken to be as good as its current limit


class Korad(BenchSupply):
    models: ClassVar[Mapping[str, int]] = {"KA3005P": 1}
    framing = Framing(command_end=b"", reply_end=b"")
    # Cautious figures. Its own voltmeter is never read: within 0.2 V it repeats the setting.
    rails = (
        Rail(
            31.0,
            5.1,
            0.03,
            gain_error=0.005,
            offset_error=0.03,
            rise_time=0.15,
            fall_time=1.0,
            ammeter=_METER,
        ),
    )
    volt_decimals = 2

    @classmethod
    def identify(cls, link: Link, clock: Clock) -> str:
        clock.sleep(_SLOWEST_GAP)
        reply = link.query_count(cls.identity_query, 1, quiet=_SILENCE).decode("latin-1")
        return re.sub(r"[^!-~]+\Z", "", reply)  # some firmwares add a byte that is not text

    @classmethod
    def recognize(cls, identity: str) -> str | None:
        return "KA3005P" if _IDENTITY.match(identity.replace(" ", "")) else None

    def _restore(self) -> None:
        for command in ("OVP0", "OCP0", "BEEP0"):
            self._tell(command)
        self.set_voltage(1, 0.0)

    def _write_output(self, channel: int, on: bool) -> None:
        self._tell(f"OUT{int(on)}")

    def _read_output(self, channel: int) -> bool:
        return bool(self._ask("STATUS?", 1)[0] & _OUTPUT_ON)

    def _holds_voltage(self, channel: int) -> bool:
        # Any byte is a possible status, so one that would blame the part is asked for again.
        return any(self._ask("STATUS?", 1)[0] & _CONSTANT_VOLTAGE for _ in range(2))

    def _write_level(self, channel: int, level: Level, value: float) -> None:
        self._tell(f"VSET1:{value:05.2f}" if level == "voltage" else f"ISET1:{value:.3f}")

    def _read_level(self, channel: int, level: Level) -> float:
        if level == "voltage":
            reply, form = self._ask("VSET1?", 5), rb"\d\d\.\d\d"
        else:
            reply, form = self._ask("ISET1?", 5, stray=1), rb"\d\.\d\d\d"
        if not re.fullmatch(form, reply):
            raise BadReply(f"{self.link.name}: {reply!r} is not a {level}")
        return float(reply)

    def _read_amps(self, channel: int) -> float:
        reply = self._ask("IOUT1?", 5)
        if not re.fullmatch(rb"\d\.\d\d\d", reply):
            raise BadReply(f"{self.link.name}: {reply!r} is not a current")
        return float(reply)

    def _pause(self) -> None:
        self.clock.sleep(_SLOWEST_GAP if _SLOW_FIRMWARE.match(self.identity) else _GAP)

    def _tell(self, command: str) -> None:
        with self.link.lock:
            self._pause()
            self.link.write(command)

    def _ask(self, query: str, count: int, stray: int = 0) -> bytes:
        """Return `count` bytes. They can be followed by `stray` others, and by padding."""
        with self.link.lock:
            self._pause()
            self.link.flush()
            reply = self.link.query_count(query, count, quiet=_SILENCE if stray else 0.0)
        if reply[count + stray :].strip(b"\0"):
            self.link.request_resync()
            raise BadReply(f"{self.link.name}: {reply[:40]!r} is too long for a reply to {query}")
        return reply[:count]
