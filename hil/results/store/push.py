"""Copying a station's runs to a shared PostgreSQL store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Select, Table, func, select
from sqlalchemy.dialects.postgresql import insert

from hil.results.store.database import create_schema, has_schema, read_sqlite
from hil.results.store.postgres import PostgresServer
from hil.results.store.schema import definitions, plots, results, runs

_SCHEMA_LOCK = int.from_bytes(b"lx16hil")  # any number that other programs are unlikely to lock
_RUNS_AT_ONCE = 500


@dataclass
class Pushed:
    new: int = 0
    updated: int = 0
    unchanged: int = 0
    results: int = 0
    conflicts: list[str] = field(default_factory=list)  # runs that two copies of a store continued


def push_store(path: Path, server: PostgresServer) -> Pushed:
    """Copy what the server lacks. Each run is one transaction, so an interruption leaves no half of one."""
    pushed = Pushed()
    # No snapshot is needed, since results are only ever appended, and one would hold up the station.
    with read_sqlite(path, snapshot=False) as local, server.connect() as shared:
        with shared.begin():
            shared.execute(select(func.pg_advisory_xact_lock(_SCHEMA_LOCK)))
            if not has_schema(shared, server.name):
                create_schema(shared)
        known_definitions: set[int] = set()
        for run_id in _differing_runs(local, shared, pushed):
            _push_run(run_id, local, shared, known_definitions, pushed)
    return pushed


def _states() -> Select[Any, Any, Any, Any]:
    last = select(results.c.measured_at).where(results.c.run_key == runs.c.key)
    return select(
        runs.c.key,
        runs.c.id,
        runs.c.revision,
        last.order_by(results.c.position.desc()).limit(1).scalar_subquery(),
    )


def _differing_runs(local: Connection, shared: Connection, pushed: Pushed) -> Iterator[str]:
    after = 0
    while ours := local.execute(
        _states().where(runs.c.key > after).order_by(runs.c.key).limit(_RUNS_AT_ONCE)
    ).all():
        after = ours[-1].key
        with shared.begin():
            same_ids = _states().where(runs.c.id.in_([state.id for state in ours]))
            theirs = {state[1:] for state in shared.execute(same_ids)}
        differing = [state.id for state in ours if state[1:] not in theirs]
        pushed.unchanged += len(ours) - len(differing)
        yield from differing


def _push_run(
    run_id: str, local: Connection, shared: Connection, known_definitions: set[int], pushed: Pushed
) -> None:
    # The run is read before its results, so one that says `complete` comes with all of them.
    (run,) = _records(local, select(runs).where(runs.c.id == run_id))
    local_key = run.pop("key")
    measured, drawn = (
        _records(local, select(table).where(table.c.run_key == local_key).order_by(table.c.position))
        for table in (results, plots)
    )
    if needed := {result["definition_key"] for result in measured} - known_definitions:
        # In order and apart from the run, so that two stations cannot deadlock over them.
        query = select(definitions).where(definitions.c.key.in_(needed)).order_by(definitions.c.key)
        with shared.begin():
            shared.execute(insert(definitions).on_conflict_do_nothing(), _records(local, query))
        known_definitions |= needed

    with shared.begin():
        created = shared.scalar(insert(runs).on_conflict_do_nothing().returning(runs.c.key), run) is not None
        # The lock makes a second push of this run wait, and then see what the first has added.
        key, revision = shared.execute(
            select(runs.c.key, runs.c.revision).where(runs.c.id == run_id).with_for_update()
        ).one()
        times = shared.scalars(
            select(results.c.measured_at).where(results.c.run_key == key).order_by(results.c.position)
        ).all()
        if any(ours["measured_at"] != theirs for ours, theirs in zip(measured, times, strict=False)):
            pushed.conflicts.append(f"{run_id} (serial '{run['serial']}')")
            return
        missing = range(len(times) + 1, len(measured) + 1)
        _copy(shared, results, measured, missing, key)
        _copy(shared, plots, drawn, missing, key)
        if run["revision"] > revision:
            shared.execute(runs.update().where(runs.c.key == key), run)
    pushed.results += len(missing)
    if created:
        pushed.new += 1
    elif missing or run["revision"] > revision:
        pushed.updated += 1
    else:
        pushed.unchanged += 1


def _records(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[dict[str, Any]]:
    return [dict(record) for record in connection.execute(query).mappings()]


def _copy(
    shared: Connection, table: Table, records: Sequence[dict[str, Any]], positions: range, run_key: int
) -> None:
    if wanted := [record | {"run_key": run_key} for record in records if record["position"] in positions]:
        shared.execute(table.insert(), wanted)
