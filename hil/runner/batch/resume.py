"""What a run stores so that it can go on after being killed, and the checks that it still may."""

import hashlib
import inspect
import json
import logging
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from hil.basics.errors import UsageError
from hil.basics.version import software
from hil.datasheet.results import InstrumentRecord, Run
from hil.files.user_code import FRAMEWORK
from hil.plan.loading import Target
from hil.plan.plan import Plan
from hil.results.store import Store
from hil.results.store.database import STORE_NAME
from hil.runner.batch.job import Job, Request, option_for, prepare

_log = logging.getLogger(__name__)

FORMAT = 1
_KEY = "resume"
_START_ANEW = "Put that back, or start a new run without --resume."


@dataclass(frozen=True)
class Resumed:
    job: Job
    runs: list[Run]  # of the units that were begun, in their order


def resume_record(job: Job) -> dict[str, str]:
    """Return the setting from which `find_resumed` rebuilds a job, in any working folder."""
    request = job.request
    if not job.loaded.is_builtin:
        request = replace(request, bench=str(Path(job.bench.bench).absolute()))
    if request.limits is not None:
        request = replace(request, limits=str(Path(request.limits).absolute()))
    record = {"format": FORMAT, "options": asdict(request), "prints": _prints(job), "work": _work(job)}
    return {_KEY: json.dumps(record)}


def find_resumed(target: Target, given: Request, folder: Path) -> Resumed | None:
    """Return the batch to go on with. None means that it was killed before it stored anything."""
    runs = _batch(target, folder)
    if not runs:
        if given == Request():
            raise UsageError(f"--resume: {folder} holds no run of the {target.plan.name} to go on with")
        return None
    record = json.loads(runs[0].settings[_KEY])
    if record["format"] != FORMAT:
        raise UsageError(f"--resume: the run was made by {runs[0].software}. Resume it with that release.")
    if runs[0].order_code != target.order_code:
        raise UsageError(
            f"--resume: the stored run is of the {runs[0].order_code or runs[0].part}, not the {target.name}"
        )
    stored, nothing = Request(**record["options"]), Request()
    typed = {name: value for name, value in vars(given).items() if value != getattr(nothing, name)}
    job = prepare(target, replace(stored, **typed))
    # A change of plan or of rows changes the limits too, so the first difference is the cause.
    _refuse_change("plan", _prints(job), record["prints"])
    _refuse_change("bench", _prints(job), record["prints"])
    if differing := [name for name, value in _work(job).items() if value != record["work"].get(name)]:
        name = differing[0] if differing[0] in typed else "corners"
        was = _shown(name, getattr(stored, name))
        raise UsageError(
            f"--resume: {_shown(name, typed.get(name))} differs from the stored run, which had {was}. "
            "Leave it out, or start a new run without --resume."
        )
    _refuse_change("limits", _prints(job), record["prints"])
    _log.info("resuming batch %s", runs[0].batch)
    return Resumed(job, runs)


def require_same_instruments(run: Run, connected: Sequence[InstrumentRecord]) -> None:
    before = {each.name: each.identity for each in run.instruments}
    for each in connected:
        if each.identity != before.get(each.name):
            raise UsageError(
                f"--resume: the bench has changed since the run began: {each.name} was "
                f"'{before.get(each.name)}' and is '{each.identity}'. {_START_ANEW}"
            )


def _refuse_change(what: str, now: dict[str, str], then: dict[str, str]) -> None:
    if now[what] != then[what]:
        verb = "have" if what == "limits" else "has"
        raise UsageError(f"--resume: the {what} {verb} changed since the run began. {_START_ANEW}")


def _shown(name: str, value: Any) -> str:
    option = option_for(name)
    if isinstance(value, list | tuple):
        value = f" {option} ".join(value)
    if value is None or value is False or value == "":
        return f"no {option}"
    return option if value is True else f"{option} {value}"


def _batch(target: Target, folder: Path) -> list[Run]:
    """Return the latest batch that is unfinished, or else the latest."""
    if not (folder / STORE_NAME).is_file():
        return []
    batches: dict[str, list[Run]] = {}
    with Store(folder / STORE_NAME) as store:
        for run in store.runs(part=target.plan.name):
            if _KEY in run.settings:
                batches.setdefault(run.batch, []).append(run)
    latest_first = list(reversed(batches.values()))
    if (folder / "report.html").exists():  # or else the latest has that still to write
        latest_first.sort(key=_is_finished)
    return latest_first[0] if latest_first else []


def _is_finished(runs: list[Run]) -> bool:
    units = json.loads(runs[0].settings[_KEY]).get("work", {}).get("units")
    return len(runs) == units and all(run.status == "complete" for run in runs)


def _work(job: Job) -> dict[str, Any]:
    """Return what the options come to, so that another spelling of them is no difference."""
    request = job.request
    return {
        "emulate": request.emulate and not job.loaded.is_builtin,
        "rows": _digest(sorted(row.id for row in job.rows)),
        "serial": request.serial,
        "lot": request.lot,
        "operator": request.operator,
        "settings": list(request.settings),
        "defects": sorted(request.defects),
        "temperatures": list(job.temperatures),
        "supplies": list(job.supplies),
        "soak": job.soak,
        "units": job.units,
        "repeats": job.repeats,
        "rough": sorted(request.rough) or None,  # which a record of the first release lacks
        "seed": job.bench.unit.seed,
    }


def _prints(job: Job) -> dict[str, str]:
    plan = job.target.on(job.loaded.file).plan
    code = sorted(_digest(path.read_bytes().splitlines()) for path in _source_files(plan))
    # An instrument is known by its identity, wherever it answers.
    bench = job.loaded.file.model_dump(mode="json", exclude_defaults=True)
    for entry in bench["instruments"].values():
        entry.pop("address", None)
    bench["emulator"] = job.loaded.is_builtin or job.loaded.file.emulator is not None
    limits = sorted((row.id, row.kind.value, row.low, row.nominal, row.high) for row in job.rows)
    return {
        "plan": _digest([software(), list(plan.rows.values()), plan.power, code]),
        "bench": _digest(json.dumps(bench, sort_keys=True)),
        "limits": _digest(limits),
    }


def _source_files(plan: Plan[Any]) -> set[Path]:
    """Return the files of the plan's procedures and board, and of what those import from the plan's folder."""
    functions = {each.function for row in plan.rows.values() for each in plan.procedures(row)}
    spaces = {id(space): space for each in functions if (space := getattr(each, "__globals__", None))}
    imported = _files(value for space in spaces.values() for value in space.values())
    files = _files([*functions, *plan.board.__mro__])
    files |= {path for path in imported if plan.folder.resolve() == path.parent}
    return {path for path in files if FRAMEWORK not in path.parents}


def _files(objects: Iterable[Any]) -> set[Path]:
    code = [
        each
        for each in objects
        if inspect.isfunction(each) or inspect.isclass(each) or inspect.ismodule(each)
    ]
    names = {getattr(inspect.getmodule(each), "__file__", None) for each in code}
    return {Path(name).resolve() for name in names if name and Path(name).is_file()}


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
