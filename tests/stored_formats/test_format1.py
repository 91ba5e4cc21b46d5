"""Files as the first release wrote them. They must open in every later one, so never write them anew."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from hil import load_results
from hil.plan.benches import load_bench
from hil.plan.loading import load_target
from hil.runner.batch.job import select_rows
from hil.runner.recording.folder import TRAFFIC, Recording
from hil.runner.recording.tape import TapeReader
from hil.station.flow import load_flow

STORED = Path(__file__).parent / "format1"


@pytest.mark.parametrize("name", ["results.db", "results.csv"])
def test_results(tmp_path, name):
    results = load_results(shutil.copy(STORED / name, tmp_path)).results.set_index("row")
    assert results.value["uvlo_rising"] == pytest.approx(2.55, abs=0.03)
    assert list(results.verdict) == ["pass", "pass", "skipped"]
    assert set(results.serial) == {"007"}
    assert results.emulated.all()


def test_a_stores_plots(tmp_path):
    data = load_results(shutil.copy(STORED / "results.db", tmp_path))
    assert data.plots(data.results.index[0])[0]["title"] == "Search on VDDP"


def test_bench_limits_and_flow():
    target = load_target("LX1691")
    assert len(load_bench(target.plan, str(STORED / "bench.toml")).file.leads) == 9
    (row,) = select_rows(target, "run_frequency", STORED / "limits.csv")
    assert (row.limits(5.0).low, row.limits(5.0).high, row.widened) == (61, 70, True)
    assert len(load_flow(target, str(STORED / "flow.toml")).steps) == 12


def test_a_recording():
    """It need not replay to its end, since a later driver may send other commands."""
    recording = Recording(STORED / "recording")
    assert (recording.header.part, recording.header.request["rows"]) == ("LX1691", "run_frequency")
    assert recording.loaded.file.instruments["supply"].model == "DP832"
    with closing(TapeReader(recording.folder / TRAFFIC, "")) as tape:
        for op, ask in (("open", None), ("discard", None), ("send", "*IDN?\n")):
            tape.call(op, "scope", ask, pytest.fail)
        assert tape.call("receive", "scope", None, pytest.fail).startswith(b"RIGOL TECHNOLOGIES,DS1054Z")
