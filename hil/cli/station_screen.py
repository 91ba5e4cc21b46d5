"""What `hil station` shows: a screen for an operator, or a plain line a unit for a script."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from hil.basics.errors import BenchError
from hil.bench.operator import ConsoleOperator, NoOperator
from hil.cli.console import complain
from hil.station.scans import lines
from hil.station.shift import Station, Tested
from hil.station.tally import ERROR, GO, NO_GO
from reports.text import listed

_log = logging.getLogger(__name__)

_COLOURS = {GO: "black on bright_green", NO_GO: "bright_white on red", ERROR: "black on bright_yellow"}
_LETTERS = {
    "G": (" ####", "#    ", "#  ##", "#   #", " ### "),
    "O": (" ### ", "#   #", "#   #", "#   #", " ### "),
    "N": ("#   #", "##  #", "# # #", "#  ##", "#   #"),
    "E": ("#####", "#    ", "#### ", "#    ", "#####"),
    "R": ("#### ", "#   #", "#### ", "#  # ", "#   #"),
    "-": ("   ", "   ", "###", "   ", "   "),
}
_END_KEYS = "Ctrl-Z, Enter" if os.name == "nt" else "Ctrl-D"
_UNSAFE = "DANGER: DO NOT TOUCH THE UNIT. It may still be powered."


def _retest(before: Sequence[str]) -> str:
    return f"retest: attempt {len(before) + 1}, after {before[-1]}" if before else ""


class PlainLines(ConsoleOperator):
    """Standard output has a line for each unit and nothing else. All other words go to standard error."""

    def __init__(self) -> None:
        self.has_operator = bool(sys.stdin and sys.stdin.isatty())
        self._lines = lines(lambda: os.read(sys.stdin.fileno(), 4096) if sys.stdin else b"")
        self._title = ""
        self._has_socket = True  # as opposed to an emulator that puts in a unit for each scan

    def begin(self, station: Station) -> None:
        session = station.session
        self._has_socket = session.emulation is None
        parts = [
            session.target.name + " (EMULATED)" * station.is_emulated,
            station.lot and f"lot {station.lot}",
        ]
        parts += [f"flow {station.flow.name}", f"bench {session.loaded.name}", station.operator]
        if any(step.row.widened for step in station.flow.steps):
            parts.append("LIMITS WIDER THAN THE DATASHEET'S")
        self._title = ", ".join(filter(None, parts))
        self._greet(station)
        for row, reason in station.flow.left_out.items():
            complain(f"left out, since this bench cannot reach it: {row}: {reason}")

    def scans(self) -> Iterator[str]:
        while True:
            if self.has_operator:
                self._prompt(f"Put a unit in and scan its serial number ({_END_KEYS} ends): ")
            try:
                yield next(self._lines)
            except (StopIteration, OSError):  # a terminal that has hung up gives an error
                _log.info("the input has ended")
                return

    def ask(self, request: str) -> str:
        """A serial number is never an answer, whether it is piped or scanned."""
        try:
            while self.has_operator:
                _drop_typed_input()
                self._prompt(f"\n{request} ")
                if (answer := next(self._lines).strip()).lower() in ("", "y", "yes", "n", "no"):
                    return answer
        except (StopIteration, OSError):
            _log.warning("the input has ended", exc_info=True)
        raise NoOperator(f"nobody answered at a terminal: {request}")

    def testing(self, serial: str, before: Sequence[str]) -> None:
        if before:
            complain(f"{serial} is a {_retest(before)}")

    def refused(self, why: str) -> None:
        complain(f"scan refused, nothing was tested: {why}")

    def show(self, tested: Tested, station: Station) -> None:
        # The unit that such a scan belongs to cannot have been in the socket yet.
        is_dropped = self.has_operator and self._has_socket and _drop_typed_input()
        try:
            self._show(tested, station)
        except OSError as error:
            raise BenchError(
                f"the verdict on {tested.serial} is recorded, but cannot be shown: {error}"
            ) from error
        if is_dropped:
            self._warn("what was scanned during the test is ignored. Scan it again once its unit is in.")
        if tested.warning:
            self._warn(tested.warning)

    def end(self, summary: str) -> None:
        try:
            print("\n" * self.has_operator + summary, file=sys.stderr, flush=True)
        except OSError:
            _log.warning("the summary cannot be shown", exc_info=True)

    def _greet(self, station: Station) -> None:
        complain(self._title)

    def _prompt(self, text: str) -> None:
        print(text, end="", file=sys.stderr, flush=True)

    def _warn(self, text: str) -> None:
        complain(f"warning: {text}")

    def _show(self, tested: Tested, station: Station) -> None:
        if not tested.is_safe:
            complain(_UNSAFE)
        print(tested, flush=True)
        if tested.outcome == NO_GO:
            complain(f"{tested.serial}{' (EMULATED)' * station.is_emulated}: {tested.reason}")
        for suspect in tested.suspects:
            complain(f"{tested.serial}{' (EMULATED)' * station.is_emulated}: SUSPECT {suspect}")


class OperatorScreen(PlainLines):
    """Each scan wipes the screen, so that one unit's GO is never taken for the next one's."""

    def __init__(self) -> None:
        super().__init__()
        self._console = Console(highlight=False, markup=False, emoji=False)
        self._note = ""

    def testing(self, serial: str, before: Sequence[str]) -> None:
        self._note = f" ({_retest(before)})" if before else ""
        self._wipe()
        self._console.print(f"TESTING {serial}{self._note}\nDo not touch the unit.", style="bold")

    def refused(self, why: str) -> None:
        self._wipe()
        self._console.print(f"NOT TESTED. The scan is refused: {why}.\n", style="bold yellow")
        self._console.bell()

    def _greet(self, station: Station) -> None:
        self._wipe()
        self._console.print(f"{station.tally}\n")

    def _warn(self, text: str) -> None:
        self._console.print(f"WARNING: {text}\n", style="bold yellow")

    def _wipe(self) -> None:
        self._console.clear()
        self._console.print(f"{self._title}\n", style="bold")

    def _show(self, tested: Tested, station: Station) -> None:
        say = self._console.print
        self._wipe()
        say(self._banner(tested.outcome), no_wrap=True)
        in_bin = f", bin {tested.bin.number} ({tested.bin.name})" if tested.bin else ""
        say(f"\n{tested.serial}: {tested.outcome}{in_bin}{self._note}", style="bold")
        if tested.reason:
            say(tested.reason)
        if tested.outcome == ERROR:
            say("This says nothing about the unit, and does not count against yield. Test it again.")
        for suspect in tested.suspects:
            say(f"SUSPECT {suspect}", style="bold yellow")
        if left_out := station.flow.left_out:
            say(f"Not tested on this bench: {listed(left_out)}", style="yellow")
        timing = f"; this test took {tested.seconds:.1f} s{' (modelled)' * station.is_emulated}"
        say(f"{station.tally}{timing if tested.seconds else ''}\n")
        if tested.is_safe:
            say("Power is off. Remove the unit.\n")
        else:
            say(f"{_UNSAFE}\n", style="bold bright_white on red")
        if tested.outcome != GO:
            self._console.bell()

    def _banner(self, word: str) -> Text:
        width = self._console.width - 1
        dots = [" ".join(_LETTERS[letter][line] for letter in word) for line in range(5)]
        zoom = min(2, width // len(dots[0]))
        block = "█" if self._console.encoding.startswith("utf") else "#"
        drawn = ["".join(dot * zoom for dot in line).replace("#", block) for line in dots] if zoom else [word]
        return Text("\n".join(line.center(width) for line in ("", *drawn, "")), _COLOURS[word])


def open_screen() -> PlainLines:
    is_watched = all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))
    return OperatorScreen() if is_watched else PlainLines()


def _drop_typed_input() -> bool:
    """Forget what was typed or scanned ahead. Returns whether there was any."""
    if sys.platform == "win32":
        import msvcrt

        found = False
        while msvcrt.kbhit():
            found = bool(msvcrt.getwch())
        return found
    import select
    import termios

    try:
        found = bool(select.select([sys.stdin], [], [], 0)[0])
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
        return found
    except (OSError, termios.error):
        _log.info("what was typed ahead cannot be dropped", exc_info=True)
    return False
