"""The progress bar of `hil run`, with the time remaining, and its questions to the operator."""

import time
from dataclasses import dataclass

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from hil.bench.operator import ConsoleOperator
from hil.cli.console import complain
from hil.cli.screen import duration, make_console, title
from hil.runner.batch.job import Job


@dataclass
class _Pace:
    """The wall-clock time of one kind of work."""

    left: int = 0
    guess: float = 0.0  # seconds for one, until one has been timed
    done: int = 0
    spent: float = 0.0

    def count(self, seconds: float) -> None:
        self.left, self.done, self.spent = self.left - 1, self.done + 1, self.spent + seconds

    @property
    def remaining(self) -> float:
        return self.left * (self.spent / self.done if self.done else self.guess)


class RunProgress(ConsoleOperator):
    """Waits and measurements are timed apart: one soak can outlast a whole table."""

    def __init__(self) -> None:
        self._console = make_console()
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=15),
            MofNCompleteColumn(),
            TextColumn("{task.fields[status]}", markup=False),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("", status="")
        self._steps, self._waits = _Pace(), _Pace()
        self._since = time.monotonic()
        self._place = ""

    def start(self, job: Job, is_emulated: bool, steps: int, visits: int) -> None:
        self._steps = _Pace(steps)
        self._waits = _Pace(visits, job.soak if job.temperatures and not is_emulated else 0.0)
        self._lap()
        self._bar.update(self._task, description=title(job.target.name, is_emulated), total=steps)
        self._bar.start()

    def stop(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def note(self, text: str) -> None:
        complain(text)

    def doing(self, text: str) -> None:
        self._bar.update(self._task, status=", ".join(filter(None, (self._remaining(), self._place, text))))

    def arrived(self, place: str) -> None:
        self._waits.count(self._lap())
        self._place = place
        if place and not self._console.is_terminal:  # a log has no bar
            complain(", ".join(filter(None, (place, self._remaining()))))

    def stepped(self) -> None:
        self._steps.count(self._lap())
        self._bar.advance(self._task)

    def leaving(self) -> None:
        self._place = ""

    def ask(self, request: str) -> str:
        was_shown = self._bar.live.is_started
        self.stop()
        try:
            return super().ask(request)
        finally:
            if was_shown:
                self._bar.start()

    def _lap(self) -> float:
        before, self._since = self._since, time.monotonic()
        return self._since - before

    def _remaining(self) -> str:
        return (
            f"{duration(self._steps.remaining + self._waits.remaining)} remaining" if self._steps.done else ""
        )
