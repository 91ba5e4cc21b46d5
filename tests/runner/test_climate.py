"""A temperature is recorded only where it was reached and held."""

import pytest

from hil.cli.screen import exit_status, show
from tests.runner.small_plan import Person, lines_in, run, stored, times_measured

IDEAL = ["none"]  # the output is the thermometer here, and a ground offset would pass for a kelvin


def true_output(celsius):
    return 3.3 * (1 + 1e-4 * (celsius - 25))


def chamber_of(emulation):
    return emulation.server.twins["chamber"]


def test_the_part_is_at_the_temperature_that_is_recorded(plan, out, serve):
    emulation, bench = serve(rough=IDEAL)
    run(plan, bench=bench, temperatures="85,-40", rows="output")
    ((_, results),) = stored(out)
    assert [each.temperature for each in results] == [-40, 85]
    for each in results:
        assert each.actual_temperature == pytest.approx(each.temperature, abs=0.2)
        assert each.value == pytest.approx(true_output(each.temperature), abs=2e-4)  # 0.6 K
    assert chamber_of(emulation).setpoint == 25
    assert chamber_of(emulation).air < 30.2


def test_without_a_soak_the_part_lags(plan, out):
    run(plan, temperatures="85", rows="output", soak=0)
    assert float(lines_in(out)[0]["value"]) < true_output(83)


def test_a_temperature_that_is_not_reached_is_not_recorded(plan, out, serve):
    emulation, bench = serve()
    chamber_of(emulation).reach = (-20.0, 150.0)
    outcome = run(plan, bench=bench, temperatures="25,-40", rows="output")
    assert exit_status(outcome) == 3
    assert "did not settle at -40 C: it reads -" in outcome.stopped_by
    assert [line["temperature"] for line in lines_in(out)] == ["25"]
    assert chamber_of(emulation).setpoint == 25


def test_a_reading_taken_while_the_door_was_open_is_taken_again(plan, out, serve):
    emulation, bench = serve()
    doors = [70.0]

    def open_the_door():
        if doors:
            chamber_of(emulation).air = doors.pop()
            with emulation.server.lock:
                chamber_of(emulation)._aim(85.0)

    run(plan, Person(on_step=open_the_door), bench=bench, temperatures="85", rows="output", repeats=2)
    assert [each.actual_temperature for each in stored(out)[0][1]] == pytest.approx([85, 85], abs=0.2)
    assert times_measured(plan) == 3


@pytest.mark.parametrize("ending", [KeyboardInterrupt, ZeroDivisionError])
def test_the_chamber_is_sent_home_on_every_way_out(plan, serve, ending):
    emulation, bench = serve()

    def end():
        raise ending

    try:
        outcome = run(plan, Person(on_step=end), bench=bench, temperatures="85")
    except ZeroDivisionError:
        assert ending is ZeroDivisionError
    else:
        assert (exit_status(outcome), outcome.runs[0].status) == (3, "interrupted")
    assert chamber_of(emulation).setpoint == 25


def test_a_broken_sensor_ends_the_run(plan, out, serve):
    emulation, bench = serve()
    person = Person(on_step=lambda: setattr(chamber_of(emulation), "sensor_fault", True))
    outcome = run(plan, person, bench=bench, temperatures="85")
    assert "temperature sensor" in outcome.stopped_by
    assert len(lines_in(out)) == 1
    assert chamber_of(emulation).setpoint == 25


def test_a_plain_run_leaves_a_hot_chamber_alone_and_believes_it(plan, out, serve, capsys):
    emulation, bench = serve()
    chamber = chamber_of(emulation)
    with emulation.server.lock:
        chamber._aim(70.0)
        emulation.lab.spend(3600)
    started = emulation.lab.now
    show(run(plan, bench=bench, rows="output,output_25c,bandgap"))
    assert [(line["temperature"], line["verdict"]) for line in lines_in(out)] == [
        ("70", "pass"),
        ("70", "skipped"),
        ("", "skipped"),
    ]
    assert "The chamber read 70 C" in capsys.readouterr().out
    assert chamber.setpoint == 70
    assert emulation.lab.now - started < 30


def test_without_a_chamber_the_operator_says_what_they_read(plan, out, serve):
    _, bench = serve("emulator-basic")
    person = Person("", "-20", "-39,5")
    outcome = run(plan, person, bench=bench, temperatures="-40,85", rows="output")
    assert "Bring the part to -40 C" in person.asked[0]
    assert "-20 C is not within 3 C of -40 C" in person.asked[2]
    assert [(each.temperature, each.actual_temperature) for each in stored(out)[0][1]] == [(-40, -39.5)]
    assert exit_status(outcome) == 3  # nobody answered for 85 C


def test_an_emulator_without_a_chamber_needs_nobody(plan, out):
    run(plan, bench="emulator-basic", temperatures="85", rows="output", rough=IDEAL)
    assert float(lines_in(out)[0]["value"]) == pytest.approx(true_output(85), abs=2e-4)
