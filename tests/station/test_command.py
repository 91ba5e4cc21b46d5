"""`hil station` as a script and an operator meet it."""

import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import stdf_convert

import reports
from hil.basics.errors import UsageError
from hil.plan.benches import builtin_benches
from hil.plan.loading import load_target
from hil.results.sources import load_results
from hil.results.store import Store
from hil.station.flow import load_flow
from hil.station.refusals import runner_for
from tests.station.rig import flow_file
from tests.support import HIL, hil, served, socket

REGULATOR = Path(__file__).parents[2] / "examples" / "regulator"
BASIC = ("--bench", "emulator-basic")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX terminals, signals and limits")


def runs_in(folder):
    with Store(folder / "hil-results" / "results.db") as store:
        return store.runs()


def test_piped_scans_give_a_line_a_unit_and_a_later_shift_goes_on_with_the_lot(tmp_path):
    call = ("station", "lx1691", *BASIC, "--lot", "L7", "--flow", flow_file(tmp_path, "run_frequency"))
    scans = f"\ufeffA\r\n\r\n{'9' * 5000}\nB\nC"
    first = hil(*call, "--set", "run_frequency=70", cwd=tmp_path, stdin=scans)
    assert first.stdout.splitlines() == [f"{serial} NO-GO 10 run_frequency" for serial in "ABC"]
    assert first.returncode == 1
    for words in ("EMULATED", "too long", "3 units in a row failed run_frequency"):
        assert words in first.stderr

    second = hil(*call, "--seed", 1, cwd=tmp_path, stdin="B\nD\n")
    assert (second.stdout, second.returncode) == ("B GO\nD GO\n", 0)
    for words in ("B is a retest: attempt 2, after NO-GO", "(1 of 4)", "(2 of 4)", "run_frequency 3"):
        assert words in second.stderr
    assert [(run.serial, run.bin) for run in runs_in(tmp_path)] == [
        *zip("ABCBD", (10, 10, 10, 1, 1), strict=True)
    ]
    lines = (tmp_path / "hil-results" / "results.csv").read_text("utf-8").splitlines()
    assert len({line.split(",")[7] for line in lines if ",run_frequency," in line}) == 2  # two drawn units
    assert "Pareto" in (tmp_path / "hil-results" / "report.html").read_text("utf-8")

    reports.write_stdf(load_results(tmp_path / "hil-results"), tmp_path / "lot.stdf")
    parts = stdf_convert.tables(str(tmp_path / "lot.stdf"))["PRR"].to_pydict()
    assert (parts["PART_ID"], parts["HARD_BIN"]) == (list("ABCBD"), [10, 10, 10, 1, 1])


def refusal(part, bench, flow):
    with socket(part, bench) as opened, pytest.raises(UsageError) as refused:
        runner_for(opened.session, load_flow(opened.target, flow), has_operator=False)
    return str(refused.value)


def test_a_flow_that_the_bench_cannot_run_is_refused(tmp_path):
    done = hil("station", "LX1691", *BASIC, "--flow", "full", cwd=tmp_path, stdin="A\n")
    assert (done.stdout, done.returncode) == ("", 2)
    assert "vdda: needs a meter" in done.stderr
    assert not (tmp_path / "hil-results").exists()


@pytest.mark.parametrize(
    ("old", "new", "guard", "words"),
    [
        ("", "", "30U", "(30 U on this bench) leaves no window between 63 and 67 kHz"),
        ('"0.1%"', '"5%"', "U", "(1 U on this bench) leaves no window"),
        ('"80.6k"', '"100k"', "U", "cannot be judged"),
    ],
)
def test_a_row_that_could_never_pass_on_this_bench_is_refused(tmp_path, old, new, guard, words):
    bench = tmp_path / "bench.toml"
    text = builtin_benches(load_target("LX1691").plan)["emulator-basic"].read_text("utf-8")
    bench.write_text(text.replace(old, new), "utf-8")
    assert words in refusal(
        "LX1691", bench, flow_file(tmp_path, "run_frequency_25c", top=f'guard = "{guard}"')
    )


def test_a_piped_line_never_confirms_high_voltage(tmp_path):
    bench = tmp_path / "bench.toml"
    call = ("station", "LXMG1621-01", "--bench", bench, "--flow", flow_file(tmp_path, "run_frequency"))
    with served("LXMG1621-01", bench, *BASIC):
        text = bench.read_text("utf-8").replace("enclosure = true", "").replace("enclosure = false", "")
        bench.write_text(text, "utf-8")
        done = hil(*call, cwd=tmp_path, stdin="A\nyes\n")
        assert (done.stdout, done.returncode) == ("", 2)
        assert "high voltage must be confirmed" in done.stderr
        bench.write_text(text.replace("[board]", "[board]\nenclosure = true"), "utf-8")
        assert hil(*call, cwd=tmp_path, stdin="A\nyes\n").stdout == "A GO\nyes GO\n"


@posix
def test_a_full_disk_stops_the_station_and_every_go_is_on_it(tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    scans = "".join(f"{number}\n" for number in range(100))
    done = subprocess.run(
        [*HIL, "station", REGULATOR],
        cwd=tmp_path,
        input=scans,
        capture_output=True,
        text=True,
        preexec_fn=limit,
    )
    *shown, last = done.stdout.splitlines()
    assert done.returncode == 3
    assert "Traceback" not in done.stderr
    assert " ERROR not " in last
    assert shown == [f"{run.serial} GO" for run in runs_in(tmp_path) if run.outcome == "GO"] != []


class Terminal:
    def __init__(self, folder, *arguments):
        import pty

        self._keyboard, line = pty.openpty()
        command = [*HIL, "station", *map(str, arguments)]
        env = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
        self.process = subprocess.Popen(command, cwd=folder, stdin=line, stdout=line, stderr=line, env=env)
        os.close(line)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()
        os.close(self._keyboard)

    def type(self, keys, until="scan its serial number"):
        """Return what is on the screen once `until` has come."""
        os.write(self._keyboard, keys.encode())
        seen, deadline = b"", time.monotonic() + 60
        while until.encode() not in seen:
            assert select.select([self._keyboard], [], [], deadline - time.monotonic())[0], seen
            seen += os.read(self._keyboard, 4096)
        return seen.decode(errors="replace").rpartition("\x1b[2J")[2]


@posix
def test_an_operator_confirms_high_voltage_for_each_unit_and_sees_its_verdict_alone(tmp_path):
    bench, flow = tmp_path / "bench.toml", flow_file(tmp_path, "run_frequency")
    with served("LXMG1621-01", bench, *BASIC):
        bench.write_text(bench.read_text("utf-8").replace("enclosure = true", ""), "utf-8")
        with Terminal(tmp_path, "LXMG1621-01", "--bench", bench, "--flow", flow) as terminal:
            assert "EMULATED" in terminal.type("")
            assert "TESTING A" in terminal.type("A\n", "Type yes")
            terminal.type("B\n", "Type yes")  # a scan is no answer
            screen = terminal.type("yes\nC\n")
            for words in (
                "A: GO, bin 1",
                "Yield 100.0% (1 of 1)",
                "Remove the unit",
                "during the test is ignored",
            ):
                assert words in screen
            assert "GO" not in terminal.type("9" * 70 + "\n")
            assert "retest" in terminal.type("A\n", "Type yes")
            terminal.process.send_signal(signal.SIGINT)
            assert "A: ERROR" in terminal.type("", "has stopped: interrupted")
            assert terminal.process.wait(60) == 3
    assert [(run.serial, run.outcome) for run in runs_in(tmp_path)] == [("A", "GO"), ("A", "ERROR")]


@posix
def test_an_operator_sees_what_go_does_not_cover(tmp_path):
    flow = flow_file(tmp_path, "run_frequency", "max_duty", 'rows = "ir_max_current"\noptional = true')
    with Terminal(tmp_path, "LX1691", *BASIC, "--flow", flow, "--set", "max_duty=20") as terminal:
        assert "ir_max_current: needs" in terminal.type("")
        screen = terminal.type("A\n")
    for words in ("A: GO", "SUSPECT max_duty", "Not tested on this bench: ir_max_current"):
        assert words in screen
