"""Makes an emulated bench fail in the ways that real ones do."""

import logging
import math
import random
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hil.basics.errors import UsageError, nearest
from hil.emulator.foreign import foreign_commands
from hil.emulator.server import Connection, Server
from hil.emulator.twin import Twin
from hil.emulator.twins.numato import NumatoModule

_log = logging.getLogger(__name__)

KINDS = {
    "late": "a reply comes only after its deadline, just ahead of the next one",
    "split": "a reply comes in two pieces, the second after a pause or after its deadline",
    "drop": "the connection is closed before, within or after a reply",
    "garbage": "noise comes in place of a reply, ahead of it or after it",
    "stuck-trigger": "the scope triggers on no edge for 10 s",
    "overload": "a meter or an SMU reads its overload marker, or a scope clips, for 3 s",
    "trip": "an output of a supply or a generator goes off by itself",
    "unplug": "a serial port is gone for 0.5 s, and a relay board that it powers lets go",
    "foreign": "another program or a hand on a knob changes a setting",
    "lost": "an instrument hangs up or falls deaf for good, with its outputs as they were",
    "mute": "an instrument still obeys, but never answers again",
}
_OF_LINK = ("late", "split", "drop", "garbage", "unplug", "lost", "mute")
_STUCK_TIME, _OVERLOAD_TIME, _UNPLUGGED_TIME = 10.0, 3.0, 0.5  # in the lab's time
_PAUSE = 0.01


@dataclass
class Fault:
    kind: str
    instrument: str = ""  # any that can have it, if none is named
    at: int | None = None  # the number of the reply, from 1; None is the first with an output on
    victim: str = ""  # once it has struck
    how: str = ""
    channel: int | None = None  # of the output that it changed

    @classmethod
    def parse(cls, text: str) -> "Fault":
        found = re.fullmatch(r"([^:@]+?)\s*(?::\s*([^@]+?))?\s*(?:@\s*0*([1-9][0-9]{0,8}))?", text.strip())
        if not found:
            raise UsageError(f"--fault {text}: write KIND[:INSTRUMENT][@N], where N is 1 or more")
        kind = re.sub("[_ ]", "-", found[1].lower())
        if kind not in KINDS:
            raise UsageError(f"--fault {text}: there is no such fault. {nearest(kind, KINDS)}")
        return cls(kind, found[2] or "", int(found[3]) if found[3] else None)


def can_have(kind: str, twin: Twin) -> bool:
    needs = {"stuck-trigger": "stuck_trigger", "overload": "overloaded", "trip": "trip"}
    if kind == "foreign":
        return bool(foreign_commands(twin))
    return twin.is_serial if kind == "unplug" else hasattr(twin, needs.get(kind, "name"))


def outputs_on(twin: Twin) -> list[int]:
    channels: list[int] = getattr(twin, "outputs_on", list)()
    return channels


class Injector:
    """Stands between a server and its clients. Each fault strikes once, at its reply or as soon after as it can."""

    def __init__(self, server: Server, faults: Sequence[Fault] = (), seed: int = 0) -> None:
        for fault in faults:
            _require_possible(fault, server)
        self.replies: list[str] = []  # who gave each
        self.on_reply: Callable[[], object] = lambda: None
        self._server = server
        self._waiting = list(faults)
        self._random = random.Random(seed)
        self._held: list[tuple[Connection, bytes]] = []
        self._mute: set[Twin] = set()
        server.deliver = self._deliver

    def _deliver(self, connection: Connection, reply: bytes) -> None:
        twin = connection.twin
        if twin is None or twin in self._mute:
            return
        self.replies.append(twin.name)
        self.on_reply()
        reply = b"".join(late for each, late in self._held if each is connection) + reply
        self._held = [each for each in self._held if each[0] is not connection]
        for fault in filter(self._is_due, list(self._waiting)):
            victims = [twin] if fault.kind in _OF_LINK else list(self._server.twins.values())
            victims = [
                each
                for each in victims
                if fault.instrument in ("", each.name)
                and can_have(fault.kind, each)
                and (fault.kind != "trip" or outputs_on(each))
            ]
            if not victims:
                continue
            victim = self._random.choice(victims)
            self._waiting.remove(fault)
            _log.info("injecting %s on %s", fault.kind, victim.name)
            if fault.kind in _OF_LINK:
                fault.how, fault.victim = self._break_link(fault.kind, victim, connection, reply), victim.name
                return
            fault.how, fault.victim = self._upset(fault, victim), victim.name
        self._server.send(connection, reply)

    def _is_due(self, fault: Fault) -> bool:
        if fault.at is None:
            return any(map(outputs_on, self._server.twins.values()))
        return (self.replies.count(fault.instrument) if fault.instrument else len(self.replies)) >= fault.at

    def _break_link(self, kind: str, twin: Twin, connection: Connection, reply: bytes) -> str:
        server, cut = self._server, self._random.randrange(1, max(2, len(reply)))
        if kind == "late":
            self._held.append((connection, reply))
            return "held back"
        if kind == "split":
            server.send(connection, reply[:cut])
            if self._random.random() < 0.5:
                self._held.append((connection, reply[cut:]))
                return f"the rest held back after {cut} bytes"
            time.sleep(_PAUSE)
            server.send(connection, reply[cut:])
            return f"a pause after {cut} bytes"
        if kind == "garbage":
            return self._garble(connection, reply)
        if kind == "drop":
            sent = self._random.choice((0, cut, len(reply)))
            server.send(connection, reply[:sent])
            server.drop(connection)
            return f"closed after {sent} of {len(reply)} bytes"
        if kind == "mute":
            self._mute.add(twin)
            return "answers no more"
        if kind == "lost" and self._random.random() < 0.5:
            server.deaf.add(twin)
            return "fell deaf"
        server.disconnect(twin, _UNPLUGGED_TIME if kind == "unplug" else math.inf)
        if kind == "unplug" and isinstance(twin, NumatoModule):
            twin.lose_power()
        return "hung up"

    def _garble(self, connection: Connection, reply: bytes) -> str:
        noise = self._random.randbytes(self._random.choice((1, 3, min(len(reply), 64), 40)))
        end = reply[len(reply.rstrip(b"\r\n>")) :]
        ways = {
            "in place of the reply": noise + end,
            "with no terminator": noise,
            "as a line ahead of the reply": noise + end + reply,
            "at the start of the reply": b"\xff" + noise + reply,
            "after the reply": reply + noise + end,
        }
        way = self._random.choice(list(ways))
        self._server.send(connection, ways[way])
        return f"{noise[:8]!r} {way}"

    def _upset(self, fault: Fault, twin: Twin) -> str:
        if fault.kind == "trip":
            fault.channel = self._random.choice(outputs_on(twin))
            twin.trip(fault.channel)  # type: ignore[attr-defined]
            return f"output {fault.channel}"
        if fault.kind == "foreign":
            fault.channel, command = self._random.choice(foreign_commands(twin))
            twin.receive(bytearray(command, "ascii"))
            return command.strip()
        is_trigger = fault.kind == "stuck-trigger"
        flag, seconds = ("stuck_trigger", _STUCK_TIME) if is_trigger else ("overloaded", _OVERLOAD_TIME)
        setattr(twin, flag, True)
        twin.lab.schedule((twin, flag), [(seconds, lambda: setattr(twin, flag, False))])
        return f"for {seconds:g} s"


def _require_possible(fault: Fault, server: Server) -> None:
    twins = server.twins
    if fault.instrument and fault.instrument not in twins:
        raise UsageError(
            f"--fault {fault.kind}: the bench has no instrument '{fault.instrument}'. "
            f"{nearest(fault.instrument, twins)}"
        )
    able = [name for name, twin in twins.items() if can_have(fault.kind, twin)]
    if not able or fault.instrument not in ("", *able):
        others = f"; {' or '.join(able)} can" if able else ""
        who = f"{fault.instrument} cannot" if fault.instrument else "no instrument of this bench can"
        raise UsageError(f"--fault {fault.kind}: {who} have this fault{others}")
