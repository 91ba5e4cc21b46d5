"""`hil run --resume`."""

import subprocess
import sys
import time
from itertools import count

import pytest

from hil.basics.errors import UsageError
from hil.cli.screen import exit_status
from hil.plan.loading import load_target
from hil.results.sources import load_results
from tests.runner.small_plan import Person, lines_in, run, stored, times_measured, write_plan
from tests.support import HIL, hil


def stop_after(steps):
    done = count(1)

    def step():
        if next(done) == steps:
            raise KeyboardInterrupt

    return Person(on_step=step)


def test_nothing_is_lost_or_measured_twice_after_kill_9(tmp_path, plan, out):
    whole = write_plan(tmp_path / "whole")
    run(whole, units=3, corners="datasheet", repeats=2, lot="L1")
    total = times_measured(whole)

    options, kept = ["--units", "3", "--corners", "datasheet", "--repeats", "2", "--lot", "L1"], []
    moments = [1, total // 3, 2 * total // 3 + 1, total]
    for moment in moments:
        with subprocess.Popen(
            [*HIL, "run", plan, "--out", out, *options], stderr=subprocess.DEVNULL
        ) as process:
            while times_measured(plan) < moment:
                assert process.poll() is None
                time.sleep(0.001)
            process.kill()
        options = ["--resume"]
        now = [each for _, results in stored(out) for each in results]
        assert all(each in now for each in kept)
        kept = now
    done = hil("run", plan, "--out", out, "--resume")
    assert (done.returncode, "Yield: 3 of 3" in done.stdout) == (0, True)

    assert total <= times_measured(plan) <= total + len(moments)  # each kill can cut one reading short
    assert [each.status for each, _ in stored(out)] == ["complete"] * 3
    for ours, theirs in zip(lines_in(out), lines_in(whole.with_name("out")), strict=True):
        names = ("serial", "lot", "row", "temperature", "supply", "verdict")
        assert [ours[name] for name in names] == [theirs[name] for name in names]
        if ours["row"] == "output":  # the same drawn units, soaked again
            assert float(ours["value"]) == pytest.approx(float(theirs["value"]), abs=3e-4)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("plan.py", "board.supply = 3.2", "board.supply = 3.1", "the plan has changed"),
        ("table.csv", "120,250", "120,260", "the plan has changed"),
        ("limits.csv", "3.35", "3.36", "the limits have changed"),
        ("benches/emulator.toml", "relays:1", "relays:2", "the bench has changed"),
    ],
)
def test_it_says_what_has_changed(plan, monkeypatch, file, old, new, said):
    plan.with_name("limits.csv").write_text("row,high,unit\noutput,3.35,V\n", encoding="utf-8")
    run(plan, stop_after(1), limits=str(plan.with_name("limits.csv")))
    edit(plan.parent / file, old, new)
    monkeypatch.delitem(
        sys.modules, load_target(str(plan)).plan.contact.function.__module__
    )  # as a new process
    with pytest.raises(UsageError, match=said):
        run(plan, resume=True)
    assert times_measured(plan) == 1


def test_options_may_be_left_out_or_respelled_but_not_changed(plan, out):
    run(plan, stop_after(1), temperatures="25,85", rows="output,input", serial="7")
    for options, said in [
        (
            {"temperatures": "25"},
            "--temperatures 25 differs from the stored run, which had --temperatures 25,85",
        ),
        ({"rows": "output"}, "--rows output differs"),
        ({"units": 2}, "--units 2 differs from the stored run, which had no --units"),
        ({"seed": 0}, "--seed 0 differs"),
        ({"corners": "datasheet"}, "--corners datasheet differs"),
        ({"bench": "emulator-basic"}, "the bench has changed"),
    ]:
        with pytest.raises(UsageError, match=said):
            run(plan, resume=True, **options)
    run(plan, rows="dropout")  # a quick look in between does not hide the unfinished run
    assert exit_status(run(plan, resume=True, temperatures="85, 25.0")) == 0
    assert [(line["serial"], line["row"]) for line in lines_in(out)] == [("7", "output")] * 2 + [
        ("7", "input")
    ] * 2


def test_a_failure_before_the_stop_still_fails_and_a_finished_run_measures_nothing(plan):
    run(plan, stop_after(1), settings=["output=3.5"], rows="output,input")
    assert [exit_status(run(plan, resume=True)) for _ in range(2)] == [1, 1]
    assert times_measured(plan) == 2


def test_a_step_that_the_bench_spoiled_is_taken_again_on_new_ports(plan, out, serve):
    emulation, bench = serve()
    person = Person(on_step=lambda: emulation.server.disconnect(emulation.server.twins["meter"], 1e5))
    assert exit_status(run(plan, person, bench=bench, rows="output,input,dropout")) == 3
    assert [line["verdict"] for line in lines_in(out)] == ["pass", "error"]
    serve()
    assert exit_status(run(plan, resume=True)) == 0
    assert [line["verdict"] for line in lines_in(out)] == ["pass", "info", "pass"]
    assert list(load_results(out).results.verdict) == ["pass", "info", "pass"]


def test_a_run_that_is_still_going_is_not_resumed(plan):
    def resume():
        with pytest.raises(UsageError, match="still going"):
            run(plan, resume=True)

    run(plan, Person(on_step=resume), rows="output")
    assert times_measured(plan) == 1


def test_a_run_that_stored_nothing_starts_again_only_with_its_options(plan):
    with pytest.raises(UsageError, match="holds no run of the REG"):
        run(plan, resume=True)
    assert exit_status(run(plan, resume=True, rows="output")) == 0
