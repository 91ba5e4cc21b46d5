import shutil
from dataclasses import asdict, fields, replace
from datetime import UTC, date, datetime

import pandas as pd
import pytest

from hil.basics.errors import UsageError
from hil.datasheet.results import Result, Run, Verdict
from hil.datasheet.rows import Kind, Limits, Row
from hil.results.sources import load_results
from hil.results.store import Store, write_csv
from tests.results.samples import TRACE, VDDA, a_result, a_run, record


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out" / "results.db"


def test_a_store_becomes_the_tables_that_reports_take(path):
    first, second = a_result(plots=(TRACE,)), Result(Row("starts", Kind.CHECK), Verdict.PASS)
    run = record(path, a_run(), first, second)
    data = load_results(path.parent)

    printed = {
        name: getattr(VDDA, name) for name in ["kind", "unit", "block", "parameter", "symbol", "conditions"]
    }
    assert data.results.iloc[0].dropna().to_dict() == printed | {
        "run": run.id, "part": "LX1691", "serial": "007", "lot": "L1", "operator": "", "emulated": True,
        "row": "vdda", "min": "2.85", "typ": "3.0", "max": "3.15", "note": "a note", "number": 20,
        "limits_from": "wide.csv", "widened": True, "method": "meter", "headline": False, "temperature": 25,
        "supply": 3.3, "repeat": 1, "value": 3.0, "uncertainty": 0.001, "low": 2.85, "nominal": 3.0,
        "high": 3.15, "verdict": "pass", "reason": "", "seconds": 0, "measured_at": first.measured_at,
    }  # fmt: skip
    assert data.results[["value", "low", "supply", "actual_temperature"]].iloc[1].isna().all()
    assert set(data.runs) == {"run"} | {each.name for each in fields(Run)} - {"id"}
    (line,) = data.runs.to_dict("records")
    assert (line["started"], line["finished"], line["settings"]) == (run.started, run.finished, {"seed": "3"})
    assert line["instruments"] == [asdict(run.instruments[0])]
    assert (data.plots(0), data.plots(1)) == ([asdict(TRACE)], [])


def test_reading_changes_and_creates_nothing(path, tmp_path):
    record(path, a_run(), a_result())
    before = path.read_bytes()
    load_results(path).plots(0)
    assert [each.read_bytes() for each in path.parent.iterdir()] == [before]
    for missing, cause in [(tmp_path / "gone.db", "no such file"), (tmp_path, "holds no results.db")]:
        with pytest.raises(UsageError, match=cause):
            load_results(missing)
    assert list(tmp_path.iterdir()) == [path.parent]


def test_a_damaged_store_is_refused(path):
    record(path, a_run(), a_result())
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(UsageError, match=r"results\.db.*malformed"):
        load_results(path)


def test_runs_are_read_while_they_go_on_and_in_measuring_order(path):
    one, two = a_run(serial="1"), a_run(serial="2")
    with Store(path) as store:
        store.begin(one)
        empty = load_results(path)
        assert (len(empty.runs), len(empty.results)) == (1, 0)
        assert pd.isna(empty.runs["finished"][0])
        store.add(one, a_result(1))
        store.add(two, a_result(2, plots=(TRACE,)))
        store.add(one, a_result(3))
        store.add(one, a_result(4, measured_at=datetime(2001, 1, 1, tzinfo=UTC)))
        data = load_results(path)
        assert data.results["value"].tolist() == [1, 2, 3, 4]
        assert [len(data.plots(label)) for label in data.results.index] == [0, 1, 0, 0]


def test_a_run_reached_through_several_sources_counts_once(path, tmp_path):
    run, results = a_run(), [a_result(2.9), a_result(3.0), a_result(None, verdict=Verdict.SKIPPED)]
    record(path, run, results[0])
    early = shutil.copy(path, tmp_path / "early.db")
    record(path, run, *results[1:])
    exported, other = tmp_path / "results.csv", tmp_path / "other.csv"
    write_csv(exported, [(run, result) for result in results])
    write_csv(other, [(run, a_result(3100, row=replace(VDDA, id="VDDA", unit="mV"), limits=Limits()))])
    data = load_results(exported, early, path.parent, path, other, shutil.copy(other, tmp_path / "copy.csv"))
    assert data.results["value"].fillna(0).tolist() == [2.9, 3.0, 0, 3.1]
    assert set(data.results["row"]) == {"vdda"}
    assert data.runs["run"].tolist() == data.results["run"].unique().tolist()
    assert data.results.dtypes.map(str).equals(load_results(path).results.dtypes.map(str))


def test_filters(path, tmp_path):
    runs = [
        a_run(serial="1", started=datetime(2025, 3, 1, 23, 59).astimezone()),
        a_run(serial="2", lot="L2", started=datetime(2025, 3, 2).astimezone()),
        a_run(serial="3", part="LX1689", order_code="LX1689IPW", started=datetime(2025, 2, 1).astimezone()),
    ]
    for run in runs:
        record(path, run, a_result())
    unrelated = tmp_path / "unrelated.db"
    record(
        unrelated, a_run(part="X", lot="", serial="9", started=datetime(2030, 1, 1, tzinfo=UTC)), a_result()
    )

    def serials(**filters):
        data = load_results(path, unrelated, **filters)
        assert set(data.results["serial"].cat.categories) == set(data.runs["serial"])
        return "".join(data.runs["serial"])

    assert serials() == "3129"
    assert serials(part="lx1691") == "12"
    assert serials(part="lx1689ipw") == "3"
    assert serials(lot="L2") == serials(serial="2") == serials(batch=runs[1].batch) == "2"
    assert serials(since="2025-03-01", until=date(2025, 3, 1)) == "1"
    assert serials(since="2025-03-02T00:00") == serials(since=pd.Timestamp("2025-03-02")) == "29"
    with pytest.raises(UsageError, match="no run with lot 'L9'"):
        serials(lot="L9")
    with pytest.raises(UsageError, match="not a date"):
        serials(since="01/03/2025")
