import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from hil.basics.errors import UsageError
from hil.datasheet.results import Result, Verdict
from hil.datasheet.rows import Kind, Row
from hil.results.store import Store, StoreError, database
from tests.results.samples import TRACE, a_result, a_run, record


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new #1 100%" / "results.db"


def python(code, *arguments):
    prelude = (
        "import os, sys, pathlib\nfrom hil.results.store import *\nfrom tests.results.samples import *\n"
    )
    command = [sys.executable, "-c", prelude + code, *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=60)


def test_records_come_back_whole_from_a_copy_of_the_one_file(path, tmp_path):
    results = [
        a_result(plots=(TRACE, TRACE), headline=True, actual_temperature=24.9, repeat=2, seconds=0.5),
        Result(Row("starts", Kind.CHECK), Verdict.FAIL, reason="no Ω"),
        a_result(0.1 + 0.2, plots=(TRACE,)),
    ]
    run = record(path, a_run(bin=3, bin_name="x", outcome="NO-GO"), *results)
    assert list(path.parent.iterdir()) == [path]
    with Store(Path(shutil.copy(path, tmp_path))) as store:
        assert store.runs() == [run]
        assert store.results(run.id) == results
        assert store.results("unknown") == []


def test_runs_are_filtered_and_oldest_first(path):
    with Store(path) as store:
        runs = [a_run(serial="1"), a_run(serial="2", lot="L2"), a_run(serial="1", part="LX1689")]
        for run in runs:
            store.begin(run)
        assert store.runs(serial="1") == [runs[0], runs[2]]
        assert store.runs(serial="1", part="LX1691", lot="L1") == runs[:1]
        assert store.runs(batch=runs[1].batch) == store.runs(lot="L2") == runs[1:2]
        assert store.runs(lot="") == []


def test_a_killed_run_keeps_its_results_and_can_go_on(path):
    python("s = Store(pathlib.Path(sys.argv[1])); s.add(a_run(), a_result(2.9)); os._exit(9)", path)
    with Store(path) as store:
        (run,) = store.runs()
        assert run.status == "running"
        store.begin(run)
        store.add(run, a_result(3.1))
        assert [each.value for each in store.results(run.id)] == [2.9, 3.1]
        assert len(store.runs()) == 1


def test_numpy_scalars_and_garbled_text_are_stored(path):
    run = record(path, a_run(serial="a\udcff"), a_result(np.int64(5), reason="got \0"))
    with Store(path) as store:
        (result,) = store.results(run.id)
        assert (result.value, result.reason) == (5.0, "got \\x00")
        assert store.runs(serial="a\udcff")[0].serial == "a\\udcff"


def test_several_writers_create_and_share_a_store(path):
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda _: record(path, a_run(), *[a_result()] * 10), range(12)))
    with Store(path) as store:
        assert [len(store.results(run.id)) for run in runs] == [10] * 12


@pytest.mark.parametrize(
    ("change", "cause"),
    [("UPDATE hil_format SET version = 2", "format 2"), ("DROP TABLE hil_format", "another program")],
)
def test_a_database_of_another_format_is_refused_untouched(path, change, cause):
    Store(path).close()
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(change)
    before = path.read_bytes()
    with pytest.raises(UsageError, match=cause):
        Store(path)
    assert path.read_bytes() == before


def test_an_unusable_path_is_a_usage_error(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("not a store\n" * 50, encoding="utf-8")
    for path, cause in [(notes, "not a database"), (tmp_path, "folder"), (notes / "a.db", "is a file")]:
        with pytest.raises(UsageError, match=cause):
            Store(path)


def test_a_locked_store_names_itself_and_recovers(path, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT", 0.01)
    run = a_run()
    with Store(path) as store, closing(sqlite3.connect(path)) as other:
        store.begin(run)
        other.execute("BEGIN IMMEDIATE")
        for write in (lambda: store.add(run, a_result()), lambda: store.finish(run), lambda: Store(path)):
            with pytest.raises(StoreError, match=r"results\.db.*locked"):
                write()
        other.rollback()
        store.add(run, a_result())
        assert len(store.results(run.id)) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a file size limit")
def test_a_disk_that_fills_up_loses_nothing_that_was_acknowledged(path):
    code = """
import resource
with Store(pathlib.Path(sys.argv[1])) as store:
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))
    run = a_run()
    for added in range(1000):
        try:
            store.add(run, a_result(plots=(TRACE,)))
        except StoreError as error:
            sys.exit(f"{added} {error}")
"""
    added, message = python(code, path).stderr.split(" ", 1)
    assert str(path) in message
    with Store(path) as store:
        assert [each.plots for each in store.results(store.runs()[0].id)] == [(TRACE,)] * int(added)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not delete an open file")
def test_a_run_cannot_finish_into_a_deleted_store(path):
    with Store(path) as store:
        shutil.rmtree(path.parent)
        with pytest.raises(StoreError, match=r"results\.db"):
            store.finish(a_run())


def test_the_store_needs_no_pandas():
    assert python("print('pandas' in sys.modules)").stdout == "False\n"


def test_a_finished_run_is_committed_with_a_sync_to_the_disk(path):
    """No test can cut the power, so this one reads the setting under which the last commit is made."""
    with Store(path) as store:
        run, statements = a_run(), []
        store.add(run, a_result(2.9))
        store._driver.set_trace_callback(statements.append)
        store.finish(run)
    before_commit = statements[: statements.index("COMMIT")]
    assert [each for each in before_commit if "synchronous" in each][-1] == "PRAGMA synchronous = FULL"
