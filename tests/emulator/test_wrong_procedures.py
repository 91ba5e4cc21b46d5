"""The emulator is evidence only if a wrong procedure fails on it. Each test makes one of the usual mistakes."""

from dataclasses import replace

import pytest

from hil import Rating, drive, probe, volts, waveform
from hil.bench.stimulus import Stimulus
from hil.datasheet.results import Verdict
from hil.methods.threshold import Search, dc_threshold
from instruments.errors import InstrumentError
from tests.support import socket


@pytest.fixture
def bench():
    with socket("LX1691") as emulated:
        yield emulated


def connect(bench, *needs):
    return bench.runner.executor.board(bench.plan.needs([*bench.plan.board.lamp, *needs]), 5.0)


def test_skipping_the_supplys_settling_reads_a_wrong_level(bench, monkeypatch):
    board = connect(bench, volts("VDDP"), drive("ENABLE"))
    board.power_up(5.0)
    assert board.volts("VDDP").n == pytest.approx(5.0, abs=0.03)
    monkeypatch.setattr(Stimulus, "settle", lambda self: None)
    board.power_up(3.0)
    assert board.volts("VDDP").n > 3.1


def test_skipping_the_power_on_delay_finds_a_wrong_threshold(bench):
    bench.insert({"power_on_delay": 590})  # longer than the scope takes to arm
    board = connect(bench, drive("ENABLE"), probe("AOUT"))
    board.light_lamp()

    def starts(level):
        board.set("ENABLE", level)
        return board.is_switching()

    search = Search("it starts", 0.0, 4.0, 0.01, starts, lambda: board.set("ENABLE", 0.0))
    assert dc_threshold(board, "ENABLE", search).n > bench.emulation.true_value("enable_run_threshold") + 0.2


def test_undersampling_gives_an_alias_or_no_frequency(bench):
    board = connect(bench, probe("AOUT"))
    board.light_lamp()
    edges = waveform.find_edges(board.capture("AOUT", 0.5, 1e-4))
    assert 0 < len(edges.rising) < 0.1 * 65e3 * 0.5
    try:
        assert waveform.frequency(edges).n < 20e3
    except waveform.NotFound as refusal:
        assert str(refusal)


def test_a_relay_left_open_gives_a_wrong_value(bench, monkeypatch):
    real = bench.session.bench.set_relays
    meter = next(lead for lead in bench.session.bench.file.leads if lead.instrument == "meter")
    monkeypatch.setattr(
        bench.session.bench, "set_relays", lambda relays: real(set(relays) - {meter.relays["VDDA"]})
    )
    result = bench.measure("vdda")
    assert result.verdict is not Verdict.PASS
    assert abs(result.value) < 1.0


def test_a_generator_left_at_50_ohm_doubles_the_level_and_is_a_bench_error(bench):
    board = connect(bench)
    link = bench.session.bench.instruments["generator"].link
    board.set("I_SNS", 1.0)
    link.write(":OUTP1:LOAD 50")
    link.write(":SOUR1:VOLT:OFFS 1")
    assert board.volts("I_SNS").n == pytest.approx(2.0, abs=0.05)
    with pytest.raises(InstrumentError):
        bench.session.bench.verify()


def test_a_level_past_a_rating_damages_the_part_and_fails_the_row(bench, monkeypatch):
    too_generous = dict.fromkeys(bench.plan.ratings, Rating(-20.0, 20.0))
    monkeypatch.setattr(bench.plan, "ratings", too_generous)
    monkeypatch.setattr(bench.plan, "power", replace(bench.plan.power, high=6.5))
    result = bench.measure("vdda")
    assert result.verdict is Verdict.FAIL
    assert "overstressed" in result.reason
    assert "VDDP" in result.reason
    assert bench.measure("run_frequency").verdict is Verdict.FAIL
