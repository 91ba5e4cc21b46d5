import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from urllib.parse import urlsplit
from uuid import uuid4

import pytest

from hil.basics.errors import UsageError
from hil.results.sources import load_results
from hil.results.store import Store, StoreError, push
from hil.results.store.postgres import PostgresServer
from tests.results.samples import TRACE, a_result, a_run, record

psycopg = pytest.importorskip("psycopg", reason="needs the extra `postgres`")


@pytest.fixture
def url():
    server = os.environ.get("HIL_TEST_POSTGRES")
    if not server:
        pytest.skip("HIL_TEST_POSTGRES names no PostgreSQL server")
    name = f"hil_{uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        yield urlsplit(server)._replace(path=f"/{name}").geturl()
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def station(folder, units=3):
    for unit in range(units):
        record(
            folder / "results.db", a_run(serial=f"{unit}Ω"), a_result(unit, plots=(TRACE,)), a_result(None)
        )
    return folder / "results.db"


def hil(*arguments):
    command = [sys.executable, "-m", "hil", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def assert_holds(url, *paths):
    shared, local = load_results(url), load_results(*paths)
    assert shared.results.equals(local.results)
    assert shared.runs.equals(local.runs)
    assert shared.plots(0) == [asdict(TRACE)]


def test_pushing_twice_doubles_nothing(url, tmp_path):
    path = station(tmp_path)
    first, second = hil("push", tmp_path, url), hil("push", path, url)
    assert (first.returncode, second.returncode) == (0, 0)
    assert "3 new" in first.stdout
    assert "3 already there; results 0 copied" in second.stdout
    assert ":".join(map(str, (urlsplit(url).username, urlsplit(url).password))) not in first.stdout
    assert_holds(url, path)
    assert len(load_results(url, path, part="lx1691", serial="1Ω", since="2020-01-01").results) == 2


def test_stations_push_at_once_to_a_new_database(url, tmp_path):
    paths = [station(tmp_path / name, 10) for name in "ab"]
    with ThreadPoolExecutor(4) as pool:
        pushed = list(pool.map(lambda path: push.push_store(path, PostgresServer(url)), paths * 2))
    assert sum(each.results for each in pushed) == 40
    assert_holds(url, *paths)


def test_an_interrupted_push_leaves_whole_runs_and_goes_on(url, tmp_path, monkeypatch):
    path = station(tmp_path)
    copy, calls = push._copy, []

    def cut_off_within_the_second_run(shared, *arguments):
        calls.append(copy(shared, *arguments))
        if len(calls) == 3:
            shared.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")

    monkeypatch.setattr(push, "_copy", cut_off_within_the_second_run)
    with pytest.raises(StoreError, match="terminating"):
        push.push_store(path, PostgresServer(url))
    assert load_results(url).results["serial"].tolist() == ["0Ω", "0Ω"]
    assert push.push_store(path, PostgresServer(url)).new == 2
    assert_holds(url, path)


def test_a_running_run_is_completed_later_and_an_old_copy_does_not_undo_it(url, tmp_path):
    path, run = tmp_path / "results.db", a_run()
    with Store(path) as store:
        store.add(run, a_result(plots=(TRACE,)))
        push.push_store(path, PostgresServer(url))
    old = shutil.copy(path, tmp_path / "old.db")
    assert load_results(url).runs["status"].tolist() == ["running"]
    record(path, run, a_result(3.1))
    assert push.push_store(path, PostgresServer(url)).updated == 1
    assert push.push_store(old, PostgresServer(url)).unchanged == 1
    assert_holds(url, path)

    record(old, run, a_result(2.9), a_result(2.8))
    (conflict,) = push.push_store(old, PostgresServer(url)).conflicts
    assert run.id in conflict
    assert_holds(url, path)


def test_reading_creates_nothing_and_a_newer_format_is_refused(url, tmp_path):
    with pytest.raises(UsageError, match="no results have been pushed"):
        load_results(url)
    path = station(tmp_path, 1)
    push.push_store(path, PostgresServer(url))
    with psycopg.connect(url) as connection:
        connection.execute("UPDATE hil_format SET version = 2")
    with pytest.raises(UsageError, match="format 2"):
        push.push_store(path, PostgresServer(url))


@pytest.fixture
def closed_address():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{unused.getsockname()[1]}"


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://me:hunter2@{}/db",
        "postgresql://me@{}/db?password=hunter2",
        "postgres:/me:hunter2@{}/db",
        "mysql://me:hunter2@{}/db",
        "me:hunter2@{}/db",
    ],
)
def test_no_message_shows_the_password(form, closed_address):
    with pytest.raises(UsageError) as refusal:
        load_results(form.format(closed_address))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("password", ["x@hunter2", "hunter2/x", "1/hunter2", "hunter2%zz"])
def test_a_password_that_breaks_the_url_is_not_shown(password):
    with pytest.raises(UsageError, match="%40") as refusal:
        PostgresServer(f"postgresql://me:{password}@127.0.0.1/db")
    assert "hunter2" not in str(refusal.value)


def test_exit_statuses(tmp_path, closed_address):
    station(tmp_path, 1)
    url = f"postgresql://me:hunter2@{closed_address}/db"
    for arguments, status, cause in [((tmp_path, url), 3, closed_address), ((url, tmp_path), 2, "URL last")]:
        done = hil("push", *arguments)
        assert done.returncode == status
        assert cause in done.stderr
        assert "hunter2" not in done.stdout + done.stderr


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(UsageError, match=r"lx16xx-hil\[postgres\]"):
        PostgresServer("postgresql://127.0.0.1/db")
