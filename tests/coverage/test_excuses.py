"""Which defects leave a part within its datasheet."""

from functools import cache

import pytest

from benchmarks.rough_worlds import PARTS
from hil.coverage.trials import Setup, Trials
from hil.emulator.defects.behaviour import watch
from hil.runner.emulation import part_class


@cache
def trials_of(part):
    return Trials(Setup(part))


@pytest.mark.parametrize(
    ("part", "defect", "is_excused", "words"),
    [
        ("LX1691", "AOUT_stuck_low_in_sleep", True, "no pin differs"),
        ("LX1691", "AOUT_stuck_high_in_sleep", False, "AOUT differs in 'sleep'"),
        ("LX1691", "BOUT_stuck_high_in_burst_gap", False, "BOUT differs in 'bursts'"),
        ("LX1691", "BOUT_weak_in_strike", False, "BOUT differs in 'strike'"),
        ("LX1691", "BOUT_loses_pulses_at_middle_supply", False, "at 4.4 V"),
        ("LX1691", "AOUT_leak_100k", True, "no pin differs"),
        ("LX1691", "I_SNS_leak_1k", False, "I_SNS differs"),
        ("LX1691", "ENABLE_leak_100k", False, "enable_current_2v is 22 uA"),
        ("LX1691", "EA_OUT_leak_100k", False, "50 mV at the amplifier"),
        ("LX1691", "vdda_x0.3", False, "vdda is 0.9 V"),
        ("LX1691", "operating_current_x0.3", True, "within its limits"),
        ("LX1691", "power_on_delay_x3", True, "no limit"),
        ("LX1691", "strike_validation_threshold_x3", False, "not in run"),
        ("LX1691", "OV_SNS_short_to_OC_SNS", False, "not connected"),
        ("LX1689", "AOUT_stuck_high_in_sleep", True, "no pin differs"),  # its rail is off then
        ("LX1688", "enable_keeps_fault", True, "one reading"),
        ("LX1688", "FAULT_weak_in_fault", False, "a load on FAULT"),
        ("LX1686", "RAMP_R_leak_1k", False, "the top of a sweep"),
        ("LXMG1621-01", "VSYNC_leak_100k", False, "VSYNC takes more current"),
        ("LXMG1621-01", "sleep_threshold_x3", False, "differs"),
    ],
)
def test_a_ruling_and_its_reason(part, defect, is_excused, words):
    trials = trials_of(part)
    ruling = trials.excuses.rule_on(trials.defects[defect])
    assert (ruling.is_excused, words in ruling.reason) == (is_excused, True), ruling.reason


@pytest.mark.parametrize("part", PARTS)
def test_an_output_that_is_wrong_in_any_mode_shows_in_some_situation(part):
    """A mode that the situations never reach would excuse all its defects."""
    trials = trials_of(part)
    model = part_class(trials.target)
    output = next(iter(model.outputs))
    for mode in model.modes:
        if (part, mode) == ("LX1689", "sleep"):
            continue
        defects = (trials.defects[f"{output}_{kind}_in_{mode}"] for kind in ("stuck_high", "runs_on"))
        assert not all(trials.excuses.rule_on(defect).is_excused for defect in defects), mode


@pytest.mark.parametrize("part", PARTS)
def test_the_situations_keep_within_the_ratings(part):
    target = trials_of(part).target
    for supply in (target.plan.power.low, target.plan.power.high):
        unit = part_class(target)(None, 1.0, target.variant)
        assert list(watch(unit, supply, unit.situations(supply)))
        assert unit.overstress == []
