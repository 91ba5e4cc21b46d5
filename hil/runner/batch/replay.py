"""`hil run --record` and `hil run --replay`."""

import shutil
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from hil.basics.errors import UsageError
from hil.bench.operator import Operator
from hil.plan.loading import Target, load_target
from hil.runner.batch.campaign import BatchResult, Watcher, run_batch
from hil.runner.batch.job import Request, option_for, prepare
from hil.runner.recording.folder import Recording
from hil.runner.recording.taping import Recorder
from hil.runner.session import open_replay, open_session

# Within a results folder. It has a store of its own, so that no report counts a unit twice.
REPLAYS = "replays"
_LIMITS = "limits"


def record_batch(
    target: Target, request: Request, out: Path, watcher: Watcher, operator: Operator
) -> tuple[BatchResult, Path | None]:
    """Returns the recording's folder too."""
    job = prepare(target, request)
    asked = replace(request, rows=",".join(row.id for row in job.rows))

    def begun(folder: Path) -> None:
        if request.limits:
            (folder / _LIMITS).mkdir()
            shutil.copy(request.limits, folder / _LIMITS)
        watcher.note(f"recording to {folder}")

    recorder = Recorder(out, asdict(asked), begun)
    opener = partial(open_session, operator=operator, recorder=recorder)
    return run_batch(target, request, out, watcher, opener), recorder.folder


def replay_batch(part: str, given: Request, recording: Recording, out: Path, watcher: Watcher) -> BatchResult:
    target = _recorded_target(part, recording)
    try:
        request = TypeAdapter(Request).validate_python(recording.header.request)
    except ValidationError as error:
        raise UsageError(f"{recording.folder}: its header does not say what was asked for") from error
    _require_same(target, given, request, recording)
    limits = request.limits and str(
        recording.folder / _LIMITS / request.limits.replace("\\", "/").split("/")[-1]
    )
    request = replace(
        request, bench=str(recording.bench_path), emulate=recording.header.own_emulator, limits=limits
    )
    outcome = run_batch(target, request, out / REPLAYS, watcher, partial(open_replay, recording=recording))
    try:
        shutil.copy(out / REPLAYS / "results.csv", out)
        (out / "report.html").unlink(missing_ok=True)
        return replace(outcome, report=outcome.report and Path(shutil.copy(outcome.report, out)))
    except OSError as error:
        raise UsageError(
            f"{out}: cannot be written: {error.strerror}. The results are in {out / REPLAYS}."
        ) from error


def _recorded_target(part: str, recording: Recording) -> Target:
    target, header = load_target(part, any_variant=True), recording.header
    if target.plan.name != header.part or target.order_code not in ("", header.order_code):
        raise UsageError(
            f"{recording.folder}: it is of the {header.order_code or header.part}, not the {target.name}"
        )
    return load_target(header.order_code) if header.order_code else target


def _require_same(target: Target, given: Request, recorded: Request, recording: Recording) -> None:
    """The instruments gave their answers to one run alone."""
    if given.rows is not None:
        rows = [row.id for row in target.on(recording.loaded.file).plan.select(given.rows)]
        held = (recorded.rows or "").split(",")
        if set(rows) != set(held):
            listed = ", ".join(held[:8]) + (f" and {len(held) - 8} more" if len(held) > 8 else "")
            raise UsageError(
                f"--rows {given.rows}: a replay takes just the rows of its recording. Leave --rows out: "
                f"{recording.folder} holds {listed}."
            )
    for name in (each.name for each in fields(Request) if each.name != "rows"):
        value, held_value = getattr(given, name), getattr(recorded, name)
        if name in ("settings", "defects", "rough"):
            value, held_value = tuple(value), tuple(held_value)
        if value != getattr(Request(), name) and value != held_value:
            raise UsageError(
                f"{option_for(name)} is not as it was recorded in {recording.folder}. A replay needs no options."
            )
