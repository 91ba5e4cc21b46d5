import codecs
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.basics.errors import UsageError
from hil.datasheet.results import Result, Verdict
from hil.datasheet.rows import Kind, Limits, Row
from hil.datasheet.verdicts import judge_value
from hil.plan.loading import load_target
from hil.station.flow import Bin, load_flow
from hil.station.guard import Guard, guarded
from tests.station.rig import flow_file

REGULATOR = Path(__file__).parents[2] / "examples" / "regulator"


def steps_of(path, part="LX1691"):
    return {step.row.id: step for step in load_flow(load_target(part), path).steps}


def test_a_flow_gives_the_order_bins_and_guard_bands(tmp_path):
    steps = steps_of(
        flow_file(
            tmp_path,
            'rows = ["Strike_Sweeps", "uvlo_falling"]\nbin = 10\nname = "first"',
            "uvlo_*",
            'rows = "run_frequency"\nguard = "500 Hz"',
            "burst_duty_reverse_[fh]*",
            top='guard = ["2U", "50 mV", "1 %"]',
        )
    )
    assert [(row, step.guard, step.bin) for row, step in steps.items()] == [
        ("strike_sweeps", Guard(2), Bin(10, "first")),
        ("uvlo_falling", Guard(2, 0.05), Bin(10, "first")),
        ("uvlo_rising", Guard(2, 0.05), Bin(11, "uvlo_*")),  # a pattern takes no typical row
        ("run_frequency", Guard(1, 0.5), Bin(12, "run_frequency")),
        ("burst_duty_reverse_full", Guard(2), Bin(13, "burst_duty_reverse_[fh]*")),  # 100 % is exact
        ("burst_duty_reverse_high", Guard(2, 1), Bin(13, "burst_duty_reverse_[fh]*")),
    ]


@pytest.mark.parametrize(
    ("top", "steps", "words"),
    [
        ("format = 2", ["vdda"], "format 2 is not known"),
        ('part = "LX1688"', ["vdda"], "is for the LX1688"),
        ("", [], "steps: is missing"),
        ("stop = false", ["vdda"], "unknown key 'stop'"),
        ("", ["uvlo_risin"], "entry 1, rows: .* 'uvlo_rising'"),
        ("", ["vdda", "vdda"], "entry 2, rows: vdda is in the flow already"),
        ("", ["reference_voltage"], "an internal node"),
        ("", ["max_duty"], "every unit would get GO"),
        ("", ['rows = "vdda"\nbin = 1'], "entry 1, bin: 1 is taken"),
        ("", ['rows = "vdda"\nbin = 998'], "998 is taken"),
        ("", ['rows = "vdda"\nbin = 40000'], "32767"),
        ("", ['rows = "vdda"\nbin = 9', 'rows = "uvlo_*"\nbin = 9\nname = "x"'], "called 'vdda' already"),
        ("guard = 2", ["vdda"], '"2U" or "20 mV"'),
        ('guard = "2"', ["vdda"], "neither a multiple of U"),
        ('guard = "0.5U"', ["vdda"], "less than U"),
        ('guard = "-10 mV"', ["vdda"], "would widen"),
        ('guard = "0,01 V"', ["vdda"], "decimal point"),
        ("", ['rows = "vdda"\nguard = "1 mA"'], r"entry 1, guard: .*\(V\)"),
        ("", ['rows = "strike_sweeps"\nguard = "1 count"'], "exact"),
        (
            'guard = "150 mV"',
            ["vdda"],
            "vdda: a guard band of 0.15 V leaves no window between 2.85 and 3.15 V",
        ),
        ('guard = "10 %"', ["burst_duty_reverse_high"], "no window"),
    ],
)
def test_a_wrong_flow_is_refused_with_its_place_and_cause(tmp_path, top, steps, words):
    with pytest.raises(UsageError, match=f"flow.toml.*{words}"):
        steps_of(flow_file(tmp_path, *steps, top=top))


def test_a_flow_may_be_saved_as_windows_saves_it(tmp_path):
    path = Path(flow_file(tmp_path, 'rows = "enable_current_2v"\nguard = "2 µA"'))
    path.write_bytes(codecs.BOM_UTF16_LE + path.read_text("utf-8").replace("\n", "\r\n").encode("utf-16-le"))
    assert steps_of(str(path))["enable_current_2v"].guard == Guard(1, 2)


def test_a_plan_with_no_flows_gets_all_its_judged_rows():
    assert list(steps_of("production", str(REGULATOR))) == ["output_voltage", "line_regulation", "dropout"]
    with pytest.raises(UsageError, match=r"no flow 'ful'.*'full'"):
        steps_of("ful", str(REGULATOR))


def test_one_flow_serves_every_variant(tmp_path):
    path = flow_file(tmp_path, "lamp_current_01", "lamp_current_02")
    assert list(steps_of(path, "LXMG1621-02")) == ["lamp_current_02"]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.integers(-200, 1200), st.integers(0, 600), st.integers(1, 4), st.integers(0, 400))
def test_only_a_value_inside_the_guard_band_passes(value, uncertainty, multiple, band):
    limits = Limits(0, None, 1000)
    verdict, _ = judge_value(value, uncertainty, limits, "mV")
    judged = guarded(
        Result(Row("r", Kind.LIMIT, "mV"), verdict, limits, value, uncertainty), Guard(multiple, band)
    )
    width = max(multiple * uncertainty, band)
    assert (judged.verdict is Verdict.PASS) == (width <= value <= 1000 - width and width < 500)
    assert (judged.verdict is Verdict.FAIL) == (verdict is Verdict.FAIL)
    assert (judged.verdict is Verdict.ERROR) == (width >= 500 and verdict is not Verdict.FAIL)
    if uncertainty < width < 500:
        assert judged.limits == Limits(width, None, 1000 - width)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.floats(1e-6, 1e3), st.floats(1, 10))
def test_a_guard_band_is_rounded_up_and_by_less_than_a_percent(uncertainty, multiple):
    asked = multiple * uncertainty
    assert asked * (1 - 1e-11) <= Guard(multiple).width(uncertainty) <= 1.01 * asked


def test_a_step_gives_limits_of_its_own_and_a_limits_file_wins(tmp_path):
    limits = '{ Sleep_Current = { high = "0.1 mA" }, max_duty = { low = "40 %", high = "50%" }, vdda.low = "2.8 V" }'
    path = flow_file(
        tmp_path, "*", f'rows = ["sleep_current", "max_duty", "vdda"]\nbin = 7\nlimits = {limits}'
    )
    steps = steps_of(path)
    assert [
        (step.limits, step.row.kind, step.row.widened) for step in steps.values() if step.bin.number == 7
    ] == [
        (Limits(None, 10, 100), Kind.LIMIT, False),
        (Limits(40, 47, 50), Kind.LIMIT, False),
        (Limits(2.8, 3, 3.15), Kind.LIMIT, True),
    ]
    assert steps["max_duty"].row.limits_from == "flow flow.toml"

    own = tmp_path / "own.csv"
    own.write_text("row,low,high,unit\nmax_duty,45,,%\n", "utf-8")
    duty = next(s for s in load_flow(load_target("LX1691"), path, own).steps if s.row.id == "max_duty")
    assert (duty.limits, duty.row.limits_from, duty.bin.number) == (Limits(45, 47, None), "own.csv", 7)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ('{ max_dutty = { low = "1 %" } }', "no row 'max_dutty'.*'max_duty'"),
        ('{ sleep_current = { high = "1 mA" } }', "sleep_current is not a row of this step"),
        ('{ strike_steps = "1" }', "write them by row"),
        ('{ outputs_never_overlap = { low = "1" } }', "takes no limits"),
        ('{ max_duty = { low = "1 V" } }', "max_duty is in %, and low '1 V' is not"),
        ("{ max_duty = { low = 40 } }", "max_duty is in %, and low '40' is not"),
        ('{ vdda = { low = "2,9 V" } }', 'Write it like "1.5 V"'),
        ('{ max_duty = { low = "50 %", high = "40 %" } }', "low 50 above high 40"),
        ('{ vdda = { low = "4 V" } }', "keeps the datasheet's limit"),
        ('{ max_duty = { min = "40 %" } }', "unknown key 'min'"),
        ("{ max_duty = {} }", "neither low nor high"),
    ],
)
def test_wrong_limits_are_refused_with_their_place_and_cause(tmp_path, limits, words):
    step = f'rows = ["vdda", "max_duty", "outputs_never_overlap"]\nlimits = {limits}'
    with pytest.raises(UsageError, match=f"flow.toml.*entry 1, limits.*{words}"):
        steps_of(flow_file(tmp_path, step))
