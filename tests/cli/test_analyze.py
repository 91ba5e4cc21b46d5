"""`hil analyze`, through the command line."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.basics.errors import UsageError
from hil.cli import main
from hil.files.captures.files import read_capture
from hil.waveform.summary import summarize
from tests.waveform.signals import digitize, lamp, square, strike

CAPTURES = Path(__file__).resolve().parents[3] / "shared" / "captures"
VOLTS = square(600, 50, 0.3, phase=0.51).volts
ROWS = [((index - 300) * 2e-5, float(volts)) for index, volts in enumerate(VOLTS)]  # 1 kHz, 30 %, 0 to 5 V


def table(pattern):
    return "".join(
        pattern.format(i=i + 17, t=t, v=v, ms=t * 1e3, mv=v * 1e3) for i, (t, v) in enumerate(ROWS)
    )


def tektronix():
    top = [
        "Record Length,6.000000e+02",
        "Sample Interval,2.000000e-05",
        ",",
        "Source,CH2",
        "Vertical Units,V",
    ]
    left = top + [","] * (len(ROWS) - len(top))
    return "".join(f"{cells},,{t:017.12f},{v:10.5f},\r\n" for cells, (t, v) in zip(left, ROWS, strict=True))


PLAIN = "Time(s),CH1V\n" + table("{t:e},{v:e}\n")
KEYSIGHT = "x-axis,1\nsecond,Volt\n-6.02E-03,\n" + table("{t:+.5E},{v:+.4E}\n")
SIGLENT = "Source,CH1\nSecond,Value\n" + table("{t:.11f},{v:.6f}\n")
LAYOUTS = {
    "rigol": ("CH1", PLAIN),
    "rigol index": (
        "CH1",
        "X,CH1,Start,Increment,\r\nSequence,Volt,-6e-3,2e-5\r\n" + table("{i},{v:.2e},\r\n"),
    ),
    "keysight": ("1", KEYSIGHT),
    "keysight spectrum": ("1", KEYSIGHT + "x-axis,FFT\nHertz,Decibel\n0.0E+00,-20\n1.0E+03,-3\n"),
    "siglent": ("CH1", SIGLENT),
    "siglent settings": ("CH1", "Record Length,Analog:600\nVertical Scale,CH1:1.00\nModel,SDS\n" + SIGLENT),
    "tektronix": ("CH2", tektronix()),
    "semicolons": ("CH1", PLAIN.replace(",", ";").replace(".", ",")),
    "prefixed units": ("A", "Time (ms),A (mV)\n" + table("{ms:.3f},{mv:.1f}\n")),
    "no heading": ("CH1", table("{t:e}\t{v:e}\n")),
}


@pytest.fixture
def hil(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hil", "analyze", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def saved(folder, text, encoding="utf-8"):
    path = folder / "capture.csv"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(hil, tmp_path, layout, encoding):
    name, text = LAYOUTS[layout]
    status, out, _ = hil(saved(tmp_path, text, encoding), "--json")
    assert status == 0
    found = json.loads(out)
    assert list(found) == [name]
    assert found[name]["points"] == 600
    assert [found[name][key] for key in ("frequency", "duty", "low", "high", "rms")] == pytest.approx(
        [1000, 30, 0, 5, 5 * 0.3**0.5], abs=0.02, rel=1e-4
    )


@pytest.mark.skipif(not CAPTURES.is_dir(), reason="the real captures are not beside the checkout")
@pytest.mark.parametrize(
    ("file", "name", "expected"),
    [
        ("ds1054z_square_uart", "CH1", (1000, 50.0, 0.02, 2.86)),
        ("ds1054z_square_uart", "CH2", (None, None, 0.14, 3.10)),
        ("ds1204b_cal_1khz", "CH1", (1000, 49.7, -0.04, 3.04)),
        ("ds1204b_cal_1khz", "CH2", (None, None, 9.2, 9.2)),
        ("ds1204b_cal_1khz", "CH3", (1000,)),
        ("ds1204b_cal_1khz", "CH4", (None, None)),
        ("ds2072a_cal_1khz", "CH1", (1000, 50.0, 0.008, 0.312)),
        ("ds2072a_cal_1khz", "CH2", (1000, 50.0)),
        ("dho824_cal_1khz", "CH1", (1000, 50.0, 0.001, 0.301)),
    ],
)
def test_real_captures(hil, file, name, expected):
    found = json.loads(hil(CAPTURES / f"rigol_{file}.csv", "--json")[1])[name]
    level = 0.003 * found["high"]
    tolerances = {"frequency": 0.2, "duty": 0.15, "low": level, "high": level}
    for (key, tolerance), value in zip(tolerances.items(), expected, strict=False):
        assert found[key] == pytest.approx(value, abs=tolerance), key
    assert found["burst_rate"] is None


def test_text_and_plot(hil, tmp_path):
    status, out, _ = hil(saved(tmp_path, PLAIN), "--plot", tmp_path / "new" / "plot.png")
    assert status == 0
    assert "frequency   1000.0 Hz ±" in out
    assert (tmp_path / "new" / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_cannot_replace_the_capture(hil, tmp_path):
    path = saved(tmp_path, PLAIN)
    assert hil(path, "--plot", path)[0] == 2
    assert path.read_text(encoding="utf-8") == PLAIN


def with_lines(first, last, *replacements):
    lines = PLAIN.splitlines()
    lines[first - 1 : last] = replacements
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found no table"),
        ("Time(s),CH1V\n", "found no table"),
        ("part,value\n1,2\n2,3\n", "line 1: expected a time"),
        ("x-axis,FFT\nHertz,dB\n1,2\n2,3\n", "line 2: expected a time"),
        ("X,CH1\nSequence,Volt\n0,1\n1,2\n", "needs a Start"),
        ("Time,CH1\n0,1,5\n1,2,5\n", "decimal commas"),
        ("Time,CH1\n0,1\n0,2\n", "do not rise"),
        (with_lines(100, 100, "-4.04e-3,oops"), "line 100, column 2: 'oops' is not a number"),
        (with_lines(100, 100, "oops"), "line 100, column 1: 'oops' is not a number"),
        (with_lines(100, 100, "-4.04e-3,9.9E+37"), "out of range"),
        (with_lines(100, 100), "not evenly spaced near -0.004"),
    ],
    ids=lambda value: value[-24:],
)
def test_bad_files(hil, tmp_path, text, message):
    status, out, err = hil(saved(tmp_path, text))
    assert (status, out) == (2, "")
    assert "capture.csv" in err
    assert message in err


@pytest.mark.parametrize(
    ("empty", "points", "warning"), [(1, 600, "interpolated: 1"), (50, 452, "longest stretch")]
)
def test_empty_cells_are_reported(hil, tmp_path, empty, points, warning):
    text = with_lines(100, 99 + empty, *(f"{t:e}," for t, _ in ROWS[98 : 98 + empty]))
    _, out, err = hil(saved(tmp_path, text), "--json")
    assert json.loads(out)["CH1"]["points"] == points
    assert json.loads(out)["CH1"]["frequency"] == pytest.approx(1000)
    assert warning in err


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.sampled_from(list(LAYOUTS)),
    st.integers(0, 250),
    st.integers(0, 40),
    st.text('01.,;e-"\n xµ', max_size=6),
)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, layout, place, cut, junk):
    text = LAYOUTS[layout][1][:600]
    path = saved(tmp_path_factory.getbasetemp(), text[:place] + junk + text[place + cut :])
    try:
        channels = read_capture(path).channels
    except UsageError as error:
        assert str(path) in str(error)
    else:
        assert all(np.isfinite(summarize(channel.wave).rms) for channel in channels)


@pytest.mark.parametrize(
    ("wave", "carrier_duty"),
    [(square(50_000, 35, 0.4, burst=(60, 200)), 0.4), (lamp(50_000, 35, 0.3, 7000, third=0)[0], 0.5)],
    ids=["pulses", "lamp current"],
)
def test_bursts(hil, tmp_path, wave, carrier_duty):
    text = "Time(s),CH1V\n" + "".join(f"{i * 5e-7:e},{v:.2f}\n" for i, v in enumerate(wave.volts))
    found = json.loads(hil(saved(tmp_path, text), "--json")[1])["CH1"]
    assert [found[key] for key in ("frequency", "duty", "burst_rate", "burst_duty")] == pytest.approx(
        [2e6 / 35, 100 * carrier_duty, 2e6 / 7000, 30], rel=0.01
    )


def test_wander_has_no_frequency():
    random = np.random.default_rng(7)
    for seed in range(100):
        slow = np.convolve(random.normal(size=1200), np.hanning(100), "valid")
        assert summarize(digitize(0.2 * slow / slow.std(), seed, noise=0.3)).frequency is None


def test_serial_data_has_no_frequency():
    random = np.random.default_rng(6)
    for seed in range(100):
        frames = [[0, *random.integers(0, 2, 8), 1] for _ in range(random.integers(1, 30))]
        bits = np.concatenate([np.ones(40), *frames, np.ones(40)])
        assert summarize(digitize(3.3 * np.repeat(bits, 11), seed)).frequency is None


@pytest.mark.parametrize("wave", [digitize(np.repeat([0.0, 5.0], 500)), strike(2e6, steps=64, count=3)])
def test_a_step_or_a_sweep_has_no_frequency(wave):
    assert summarize(wave).frequency is None


def analyzed(hil, name):
    return json.loads(hil(Path(__file__).with_name("captures") / f"{name}.csv", "--json")[1])["CH1"]


@pytest.mark.parametrize(
    ("name", "high", "share", "tolerance"),
    [("overshoot_spike", 12, 60, 0.3), ("overshoot_ringing", 12, 60, 0.3), ("undershoot_spike", 4, 20, 1)],
)
def test_overshoot_is_neither_a_level_nor_a_pulse(hil, name, high, share, tolerance):
    found = analyzed(hil, name)
    assert (found["low"], found["high"]) == pytest.approx((0, high), abs=0.1)
    assert found["frequency"] == pytest.approx(50e3, abs=found["frequency_uncertainty"])
    assert found["duty"] == pytest.approx(share, abs=tolerance)
    assert found["burst_rate"] is None


def test_ringing_while_a_switch_is_idle_is_no_carrier(hil):
    found = analyzed(hil, "idle_ringing")
    assert (found["frequency"], found["burst_rate"]) == (None, None)
    assert "ringing" in found["note"]
