"""A replay gives what was recorded, with no bench, or says where it cannot."""

import gzip
import json
import shutil
import socket
import time
import zlib

import pytest

from benchmarks.fault_campaign import bench_file
from hil.basics.errors import BenchError, UsageError
from hil.bench.bench import Bench
from hil.datasheet.results import Verdict
from hil.emulator.faults import Fault, Injector
from hil.plan.benches import load_bench
from hil.plan.corners import default_corner
from hil.plan.loading import load_target
from hil.results.store import Store
from hil.runner.emulation import Emulation, UnitOptions
from hil.runner.recording.folder import Recording
from hil.runner.recording.taping import Recorder, start_replay
from hil.runner.runner import Runner
from tests.support import hil, results_in

TARGET = load_target("LX1691")
ROWS = ("vdda", "run_frequency")


def measured(file, transport, operator, rows=ROWS):
    bench = Bench(file, TARGET.pin_ranks(file), operator, transport)
    runner, found = Runner(TARGET, bench), []
    try:
        with bench:
            for row in rows:
                result = runner.measure(TARGET.plan.rows[row], default_corner(TARGET))
                found.append((result.verdict, result.value, result.uncertainty, result.reason))
                if runner.lost:
                    raise runner.lost
    except BenchError as error:
        found.append(str(error))
    return found


def record(folder, *faults):
    with Emulation(TARGET, bench_file("full", 0.3 if faults else 30.0), UnitOptions(3)) as emulation:
        Injector(emulation.server, faults)
        recorder = Recorder(folder, {}, lambda _: None)
        # The time-out is shortened in the text too, which is all that a replay has.
        loaded = load_bench(TARGET.plan, "emulator")
        text = loaded.text.replace('address = ""', f'address = ""\ntimeout = {0.3 if faults else 30.0}')
        loaded = type(loaded)(loaded.name, text, loaded.file, True)
        taped = recorder.start(TARGET, loaded, emulation.file, emulation.transport(), emulation)
        return measured(emulation.file, *taped)


def replay(folder, rows=ROWS):
    recording = Recording(folder)
    return measured(recording.loaded.file, *start_replay(recording), rows)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    return folder, record(folder)


@pytest.fixture
def copy(recorded, tmp_path):
    return shutil.copytree(Recording(recorded[0]).folder, tmp_path / "copy")


@pytest.mark.parametrize("fault", ["late:meter@12", "garbage:scope@20", "mute:supply@30"])
def test_a_replay_has_the_same_faults_and_needs_no_socket_and_no_sleep(tmp_path, monkeypatch, fault):
    original = record(tmp_path, Fault.parse(fault))
    monkeypatch.setattr(socket, "socket", None)
    monkeypatch.setattr(time, "sleep", None)
    assert replay(tmp_path) == original


def test_other_rows_leave_the_recording_with_an_error_that_says_where(recorded):
    folder, original = recorded
    first, second, ending = replay(folder, ("vdda", "ir_voltage"))
    assert first == original[0]
    assert second[:2] == (Verdict.ERROR, None)
    assert "the replay leaves the recording at event" in ending
    assert "where the recording has" in ending


def test_leaving_a_recording_of_another_version_names_both(copy):
    header = json.loads((copy / "recording.json").read_text(encoding="utf-8"))
    (copy / "recording.json").write_text(json.dumps(header | {"software": "hil 0.0.1"}), encoding="utf-8")
    assert "It was made by hil 0.0.1, and this is" in replay(copy, ["ir_voltage"])[-1]


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :]


def is_sound(data):
    try:
        gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        return False
    return True


@pytest.mark.parametrize("share", [0.0, 0.02, 0.3, 0.6])
@pytest.mark.parametrize("is_cut", [True, False])
def test_a_cut_or_damaged_recording_never_gives_another_value(recorded, copy, share, is_cut):
    data = bytearray((copy / "traffic.gz").read_bytes())
    place = 20 + int(share * len(data))
    # A few bits, such as a gzip header's time, hold nothing that is replayed, and no checksum covers them.
    while is_sound(flipped(data, place)):
        place += 1
    data = flipped(data, place)
    (copy / "traffic.gz").write_bytes(data[:place] if is_cut else data)
    *results, ending = replay(copy)
    assert "leaves the recording" in ending
    for result, right in zip(results, recorded[1], strict=False):
        assert result == right or result[:2] == (Verdict.ERROR, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": 2}', "has format 2"), ("{", "not the header"), ('{"format": 1}', "software")],
)
def test_a_header_that_cannot_be_used_is_refused(copy, text, message):
    (copy / "recording.json").write_text(text, encoding="utf-8")
    with pytest.raises(UsageError, match=message):
        Recording(copy)


def test_the_command_replays_a_lot_with_no_option_and_keeps_it_out_of_the_store(tmp_path):
    options = [
        "--bench",
        "emulator-basic",
        "--rows",
        "run_frequency,uvlo_rising",
        "--set",
        "run_frequency=71",
    ]
    done = hil("run", "LX1691", *options, "--units", 2, "--temperatures", 70, "--record", cwd=tmp_path)
    out = tmp_path / "hil-results"
    folder = done.stdout.splitlines()[-1].removeprefix("Recording: ")
    original = results_in(out)
    again = hil("run", "lx1691", "--replay", folder, cwd=tmp_path)
    assert done.returncode == again.returncode == 1
    assert "REPLAY" in again.stdout
    assert results_in(out) == {row: line | {"operator": "REPLAY"} for row, line in original.items()}
    for path, mode in ((out, "run"), (out / "replays", "replay")):
        store = Store(path / "results.db")
        assert [run.mode for run in store.runs()] == [mode] * 2
        store.close()
    refused = hil("run", "LX1691", "--replay", out, "--rows", "vdda", cwd=tmp_path)
    assert (refused.returncode, "holds run_frequency, uvlo_rising" in refused.stderr) == (2, True)
