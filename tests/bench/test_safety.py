"""Nothing past a rating is sent, limits come first, and no pin gets two sources."""

import pytest

from hil import Wave, current, drive, wave
from hil.basics.errors import SafetyError, Unmeasurable
from hil.bench.bench import Bench
from hil.bench.loading import stated_wiring
from hil.bench.wiring import SOURCE_ROLES
from hil.plan.benches import builtin_benches, load_bench
from hil.plan.loading import installed_parts, load_target
from hil.runner.emulation import Emulation, UnitOptions
from instruments.link import Link
from tests.support import socket


@pytest.fixture
def bench():
    with socket("LX1691") as emulated:
        yield emulated
        assert not emulated.emulation.lab.part.overstress


@pytest.fixture
def sent(monkeypatch):
    commands = []
    write = Link.write
    monkeypatch.setattr(
        Link, "write", lambda link, text: (commands.append((link.name, text)), write(link, text))[1]
    )
    return commands


def connect(bench, *needs):
    return bench.runner.executor.board(bench.plan.needs(needs), 5.0)


@pytest.mark.parametrize(
    ("supply", "pin", "level"),
    [(5.0, "VDDP", 6.2), (3.3, "BRITE_IN", 3.9), (5.0, "BRITE_IN", -0.4), (None, "BRITE_IN", 0.6)],
)
def test_a_level_past_a_rating_is_refused_before_it_is_sent(bench, sent, supply, pin, level):
    board = connect(bench, drive("BRITE_IN"))
    if supply:
        board.power_up(supply)
    sent.clear()
    with pytest.raises(SafetyError, match=pin):
        board.set(pin, level)
    assert not sent


def test_a_wave_is_held_to_the_ratings_too(bench, sent):
    board = connect(bench, wave("DD_CLK"))
    board.power_up()
    sent.clear()
    with pytest.raises(SafetyError, match="DD_CLK"):
        board.set_wave("DD_CLK", Wave("sine", 1e3, -1.0, 1.0))
    assert not sent


def test_the_supply_cannot_be_lowered_from_under_a_pin(bench):
    board = connect(bench, current("BRITE_IN"))
    board.power_up()
    board.set("BRITE_IN", 5.0)
    with pytest.raises(SafetyError, match=r"BRITE_IN would be at 5"):
        board.power_up(3.3)
    board.power_down()


def test_the_current_limit_is_set_before_the_output_goes_on(bench, sent):
    board = connect(bench)
    sent.clear()
    board.power_up()
    to_supply = [text.upper() for name, text in sent if name == "supply"]
    limit = next(index for index, text in enumerate(to_supply) if "CURR" in text or "APPL" in text)
    assert limit < next(index for index, text in enumerate(to_supply) if text.endswith("ON"))


@pytest.mark.parametrize("part", installed_parts())
def test_no_wiring_of_any_plan_puts_two_sources_on_a_pin(part):
    plan = load_target(part, any_variant=True).plan
    checked = 0
    for name in builtin_benches(plan):
        file = load_bench(plan, name).file
        sources = [lead for lead in file.leads if file.role_of(lead) in SOURCE_ROLES]
        for procedure in {each for row in plan.rows.values() for each in plan.procedures(row)}:
            try:
                wiring = stated_wiring(file)(procedure.needs)
            except Unmeasurable:
                continue
            held = [pin for lead in sources for pin, relay in lead.relays.items() if relay in wiring.relays]
            held += [lead.pin for lead in sources if lead.pin]
            held += [each.pin for each in wiring.components if each.is_wire]
            assert len(held) == len(set(held)), (name, procedure.rows)
            checked += 1
    assert checked >= len({each for row in plan.rows.values() for each in plan.procedures(row)})


@pytest.mark.parametrize("part", installed_parts())
def test_the_fixtures_matrix_could_be_built(part):
    """On a 34904A, a row is one instrument and a column is one pin."""
    file = load_bench(load_target(part, any_variant=True).plan, "emulator").file
    points = [
        (r.number, lead.name, pin)
        for lead in file.leads
        for pin, r in lead.relays.items()
        if r.switch == "matrix"
    ]
    rows = {(number // 10, name) for number, name, _ in points}
    columns = {((number // 100, number % 10), pin) for number, _, pin in points}
    assert len(rows) == len(dict(rows))
    assert len(columns) == len(dict(columns))


def test_the_supplys_own_error_counts_against_a_rating_that_follows_it(bench):
    """The DP832 is good to 0.05 % + 20 mV, so at 3.3 V the ceiling of the supply + 0.5 V is below 3.78 V."""
    board = connect(bench, current("BRITE_IN"))
    board.power_up()
    board.set("BRITE_IN", 3.785)
    with pytest.raises(SafetyError, match="BRITE_IN would be at"):
        board.power_up(3.3)
    board.set("BRITE_IN", 3.76)
    board.power_up(3.3)
    board.power_down()


def test_a_level_at_the_rating_is_set_inside_it_by_the_sources_error(bench):
    board = connect(bench)
    board.power_up(6.0)
    assert 5.9 < board.setting("VDDP") <= 6.0 - (0.0005 * 6.0 + 0.02)
    board.power_down()


def test_every_switch_opens_its_relays_before_any_switch_closes_one(bench):
    lab, moves = bench.emulation.lab, []
    file = bench.session.bench.file
    relays = [relay for lead in file.leads for relay in lead.relays.values()]
    relays += [each.relay for each in file.components if each.relay]
    first, second = {relay.switch: relay for relay in relays}.values()
    rewire = lab.rewire
    lab.rewire = lambda: (moves.append(set(lab.closed)), rewire())
    for closed in (first, second, first):
        bench.session.bench.set_relays({closed})
    assert moves == [{first}, set(), {second}, set(), {first}]


def test_a_bench_turns_the_supply_off_last_though_no_runner_was_made(sent):
    target = load_target("LX1691")
    with Emulation(target, load_bench(target.plan, "emulator-basic").file, UnitOptions()) as emulation:
        file = emulation.file
        with Bench(file, target.pin_ranks(file), emulation, emulation.transport()) as opened:
            sent.clear()
            opened.off()
            offs = [text for name, text in sent if name == "supply"]
    assert file.leads[4].name == "supply 1" and file.leads[4].pin == "VDDP"
    assert offs[:3] == [":OUTP CH2,OFF", ":OUTP CH3,OFF", ":OUTP CH1,OFF"]


@pytest.mark.parametrize(("part", "volts"), [("LX1688", 5.5), ("LX1691", 6.0), ("LX1689", 30.0)])
def test_a_supply_that_overshoots_reaches_a_rating_without_passing_it(part, volts):
    with socket(part, rough=["none", "supply_overshoot=5%", "ground_offset=3mV"]) as bench:
        board = connect(bench)
        board.power_up(volts)
        assert board.setting(board.power.pin) == pytest.approx(volts, abs=0.06)
        board.power_down()
        assert not bench.emulation.lab.part.overstress
