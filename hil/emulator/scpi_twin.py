"""The SCPI parser and error queue that most emulated instruments share."""

import logging
import re
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar, TypeVar

from hil.emulator.lab import Lab
from hil.emulator.twin import SERIAL_NUMBER, Twin, take_lines

_log = logging.getLogger(__name__)

Handler = TypeVar("Handler", bound=Callable[..., str | bytes | None])


class ScpiError(Exception):
    """Goes into the error queue, and ends the command with no reply."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(code, text)
        self.code, self.text = code, text


def command(*patterns: str) -> Callable[[Handler], Handler]:
    """Mark a method as the handler of headers written as in a manual: `[:SOURce<n>]:VOLTage[:LEVel]?`.

    It is called with each `<n>` (None if left out), then each parameter as text.
    """

    def mark(handler: Handler) -> Handler:
        handler.patterns = patterns  # type: ignore[attr-defined]
        return handler

    return mark


def number(text: str, low: float = -1e37, high: float = 1e37) -> float:
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text):
        raise ScpiError(-104, "Data type error")
    if not low <= float(text) <= high:
        raise ScpiError(-222, "Data out of range")
    return float(text)


def flag(text: str) -> bool:
    return choice(text, "ON", "1", "OFF", "0") in ("ON", "1")


def choice(text: str, *keywords: str) -> str:
    """Return the short form of the keyword, written like `NORMal`, that `text` spells."""
    for keyword in keywords:
        short = re.sub("[a-z]", "", keyword)
        if text.upper() in (short, keyword.upper()):
            return short
    raise ScpiError(-224, "Illegal parameter value")


def _compile(pattern: str) -> re.Pattern[str]:
    text = re.escape(pattern if pattern.startswith((":", "[", "*")) else f":{pattern}")
    text = re.sub(r"(?<=[A-Z])([a-z]+)", lambda tail: f"(?:{tail[1].upper()})?", text)
    return re.compile(text.replace(r"\[", "(?:").replace(r"\]", ")?").replace("<n>", r"(\d+)?"))


@cache
def _handlers(twin: type) -> list[tuple[re.Pattern[str], str]]:
    marked = [
        (name, each)
        for base in twin.__mro__
        for name, each in vars(base).items()
        if hasattr(each, "patterns")
    ]
    return [(_compile(pattern), name) for name, each in marked for pattern in each.patterns]


@cache
def _find(twin: type, header: str) -> tuple[str, tuple[int | None, ...]] | None:
    for pattern, name in _handlers(twin):
        if found := pattern.fullmatch(header):
            return name, tuple(None if digits is None else int(digits) for digits in found.groups())
    return None


def _split(text: str, separator: str) -> list[str]:
    """Split outside quotes and channel lists."""
    return [
        piece.strip() for piece in re.findall(rf"""(?:"[^"]*"|'[^']*'|\([^)]*\)|[^{separator}])+""", text)
    ]


class ScpiTwin(Twin):
    identity: ClassVar[str]  # with {model} and {serial}
    latency: ClassVar[float]  # seconds that any command takes; a handler can spend more
    queue_depth: ClassVar[int] = 20
    no_error: ClassVar[str] = '+0,"No error"'
    undefined_header: ClassVar[str] = "Undefined header"

    def __init__(self, lab: Lab, name: str, model: str) -> None:
        super().__init__(lab, name, model)
        self.error_queue: deque[str] = deque()
        self.reset()

    @command("*RST", ":*RST")
    @abstractmethod
    def reset(self) -> None: ...

    def receive(self, pending: bytearray) -> bytes:
        return b"".join([self.respond(line.strip()) for line in take_lines(pending)])

    def respond(self, line: str) -> bytes:
        answers: list[bytes] = []
        path = ""
        for unit in filter(None, _split(line, ";")):
            header, _, rest = unit.partition(" ")
            header = header.upper()
            if "*" not in header:
                header = header if header.startswith(":") else f"{path}:{header}"
                path = header.rpartition(":")[0]
            self.lab.spend(self.latency)
            try:
                answer = self.execute(header, _split(rest, ","))
            except ScpiError as error:
                _log.debug("the emulated %s refuses %r: %s", self.name, unit, error.text)
                self.queue_error(error)
                continue
            if answer is not None:
                answers.append(answer.encode("latin-1") if isinstance(answer, str) else answer)
        return b";".join(answers) + b"\n" if answers else b""

    def execute(self, header: str, parameters: list[str]) -> str | bytes | None:
        found = _find(type(self), header)
        if found is None:
            raise ScpiError(-113, self.undefined_header)
        handler: Any = getattr(self, found[0])
        most = handler.__code__.co_argcount - 1 - len(found[1])
        if len(parameters) < most - len(handler.__defaults__ or ()):
            raise ScpiError(-109, "Missing parameter")
        if len(parameters) > most and not handler.__code__.co_flags & 0x04:  # unless it takes *args
            raise ScpiError(-108, "Parameter not allowed")
        answer: str | bytes | None = handler(*found[1], *parameters)
        return answer

    def queue_error(self, error: ScpiError) -> None:
        if len(self.error_queue) < self.queue_depth:
            self.error_queue.append(f'{error.code},"{error.text}"')
        else:
            self.error_queue[-1] = '-350,"Queue overflow"'

    @command("*IDN?")
    def identify(self) -> str:
        return self.identity.format(model=self.model, serial=SERIAL_NUMBER)

    @command("*CLS")
    def clear_status(self) -> None:
        self.error_queue.clear()

    @command("*OPC?")
    def operation_complete(self) -> str:
        return "1"

    @command(":SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        return self.error_queue.popleft() if self.error_queue else self.no_error
