"""The emulated LXMG1621's parameters, defects, imperfections and assumptions."""

from hil.emulator import Defect, Imperfection
from hil.emulator import Parameter as P

PARAMETERS = {
    "lamp_current_01": P(7e-3, 0.11e-3, -1e-4, 1e-3),
    "lamp_current_02": P(6e-3, 0.08e-3, -1e-4, 1e-3),
    "lamp_current_04": P(6e-3, 0.08e-3, -1e-4, 1e-3),
    "lamp_start_voltage": P(1650.0, 22.0, -1e-4, 2e-3),
    "run_frequency": P(57e3, 0.8e3, -2e-4, wanders=True),
    "brite_current": P(-8e-6, 0.3e-6, 5e-4),
    "brite_for_full_duty": P(2.5, 0.015),
    "duty_at_zero": P(0.02, 0.0005),
    "duty_extended": P(0.005, 0.0001, either_sign=True),
    "sleep_threshold": P(1.5, 0.1, -1e-3),
    "sleep_input_current": P(75e-6, 0.8e-6, 2e-4),
    "vsync_threshold": P(2.5, 0.2),
    "vsync_impedance": P(66e3, 1e3, 1e-4),
    "free_burst_rate": P(95.0, 1.5, -2e-4, wanders=True),
    "sleep_current": P(5e-6, 1e-6, 5e-3, 0.08),
}

DEFECTS = {
    "sleep_needs_3v": Defect(
        "it needs 3 V on SLEEP to run", ("sleep_high_level", "sleep_switches_both_lamps")
    ),
    "runs_at_0v8": Defect(
        "it still runs with 0.8 V on SLEEP", ("sleep_low_level", "sleep_switches_both_lamps")
    ),
    "vsync_needs_4v5": Defect("it needs 4.5 V on VSYNC", ("vsync_high_level",)),
    "vsync_stuck_at_1v": Defect("it takes 1 V on VSYNC for high", ("vsync_low_level",)),
    "misses_short_sync": Defect("it misses VSYNC pulses under 50 us", ("vsync_pulse_width",)),
    "narrow_lock": Defect("it locks only up to 120 Hz", ("vsync_frequency",)),
    "never_locks": Defect("it ignores VSYNC", ("burst_locks_to_vsync",)),
    "lock_slips": Defect("the burst runs 0.08 % faster than a multiple of VSYNC", ("burst_locks_to_vsync",)),
    "start_overshoots": Defect(
        "it gives 60 % more start voltage for the first 0.1 s", ("lamp_start_voltage",)
    ),
    "slow_burst": Defect("the free-running burst is at 70 Hz", ("burst_runs_free",)),
    "dims_to_20pct": Defect("the burst duty never falls below 20 %", ("burst_duty_range",)),
    "weak_second_output": Defect("the second lamp gets 20 % less current and start voltage", ()),
    "second_output_slow": Defect("the second output runs 20 % slower than the first", ("run_frequency",)),
    "second_lamp_dimmer": Defect("the second lamp's bursts are 20 % shorter", ("regulated_over_supply",)),
    "second_lamp_never_locks": Defect("the second lamp's bursts ignore VSYNC", ("burst_locks_to_vsync",)),
    "stops_below_9v": Defect("it needs 9 V on VIN to run", ("runs_from_8_to_16v",)),
    "stops_above_15v": Defect("it stops with more than 15 V on VIN", ("runs_from_8_to_16v",)),
    "current_follows_supply": Defect("the lamp current is not regulated", ("regulated_over_supply",)),
    "frequency_follows_supply": Defect("the frequency is not fixed", ("regulated_over_supply",)),
    "start_follows_supply": Defect("the start voltage is not regulated", ("start_voltage_over_supply",)),
    "no_short_protection": Defect("a shorted lamp takes three times the current", ()),
    "bursts_overshoot": Defect(
        "each burst starts with 40 % more current, for 0.2 ms", ("bursts_start_softly",)
    ),
    "dimming_lowers_current": Defect(
        "the current in a burst falls with its duty, by up to 30 %", ("dimming_keeps_current",)
    ),
    "flickers_when_dim": Defect("it loses its lamps below 3 % duty, and restrikes", ("burst_duty_range",)),
    "inefficient": Defect("it is only 45 % efficient", ("run_current_not_excessive",)),
    "idles_asleep": Defect(
        "asleep, its controller still takes 20 mA", ("sleep_current", "sleep_current_not_excessive")
    ),
}

IMPERFECTIONS = {
    "slow_start": Imperfection("from SLEEP going high until the outputs start", "s", 0.03, 0.5),
    "slow_lock": Imperfection("the time that the burst takes to lock to VSYNC", "s", 0.4, 2.0),
    "locks_to_nearest": Imperfection(
        "the burst locks to the multiple of VSYNC nearest 95 Hz, and not to twice it"
    ),
    "sweeps_unlit": Imperfection(
        "an unlit output sweeps its frequency, and has the start voltage only at the top"
    ),
    "restrike_duty": Imperfection(
        "below this duty it loses its lamps, and strikes them again and again", "%", 0.001, 0.003
    ),
    "lone_lamp_overdriven": Imperfection("a lamp takes 30 % more current while the other is dark"),
}

ASSUMPTIONS = (
    "Both outputs are alike. Until a lamp strikes they give the start voltage, without bursts or time-out: steadily, "
    "or at the top of nine sweeps a second (`sweeps_unlit`).",
    "SLEEP and VSYNC, which are rated up to VIN, bear 0.35 V while it is off.",
    "It works from 6.5 V, and is 82 % efficient. BRITE acts at once. A shorted lamp takes the usual current.",
    "It takes its full current only above 6.5 V, so a supply that is in its current limit rests there.",
    "The lamp current has 16 % of third and 5 % of fifth harmonic. A burst has the energy of its duty at the full "
    "current, however soft its edges are (`soft_bursts`).",
    "The burst duty runs in straight lines between the table's three points. Below `restrike_duty` the lamps flash "
    "at full current, 12 times a second.",
    "The burst locks to VSYNC from 40 to 200 Hz, for pulses of 10 us or more, and runs free until it has.",
)
