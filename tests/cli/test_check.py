"""`hil check` against an emulator whose wiring is not what the file says."""

import tomllib

import pytest
import tomli_w

from tests.support import hil, served


@pytest.fixture(scope="module")
def basic(tmp_path_factory):
    path = tmp_path_factory.mktemp("check") / "served.toml"
    with served("LX1691", path, "--bench", "emulator-basic"):
        yield path


def check(served_file, tmp_path, change, answers=""):
    data = tomllib.loads(served_file.read_text(encoding="utf-8"))
    change(data, {(lead["instrument"], lead.get("channel", 1)): lead for lead in data["leads"]})
    (tmp_path / "bench.toml").write_text(tomli_w.dumps(data), encoding="utf-8")
    done = hil("check", "--bench", "bench.toml", cwd=tmp_path, stdin=answers)
    return done, [line for line in done.stdout.splitlines() if line.startswith("PROBLEM")]


def swap(first, second):
    def change(data, leads):
        leads[first]["pin"], leads[second]["pin"] = leads[second]["pin"], leads[first]["pin"]

    return change


def test_a_right_bench_has_every_lead_proven_and_overdue_calibration_is_a_warning(basic, tmp_path):
    done, problems = check(
        basic, tmp_path, lambda data, _: data["instruments"]["scope"].update(calibration_due="2020-01-31")
    )
    assert (done.returncode, problems) == (0, [])
    assert "scope is a DS1054Z" in done.stdout
    assert "calibration is overdue since 2020-01-31" in done.stdout
    assert "EMULATED" in done.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("supply", 1), ("supply", 2)),
        (("supply", 2), ("supply", 3)),
        (("generator", 1), ("generator", 2)),
        (("scope", 1), ("scope", 4)),
    ],
)
def test_swapped_leads_are_named_and_the_part_survives(basic, tmp_path, first, second):
    done, problems = check(basic, tmp_path, swap(first, second))
    assert done.returncode == 3
    named = [line for line in problems if "swapped" in line]
    assert named
    assert any(f"{name} {channel}" in " ".join(named) for name, channel in (first, second))


@pytest.mark.parametrize(("channel", "stated"), [(1, 1), (2, 100), (4, 1)])
def test_a_wrong_probe_factor_is_named(basic, tmp_path, channel, stated):
    done, problems = check(basic, tmp_path, lambda _, leads: leads["scope", channel].update(probe=stated))
    assert done.returncode == 3
    assert len(problems) == 1
    assert f"wrong probe factor on scope {channel}" in problems[0]
    assert "acts as 10x" in problems[0]


def test_crossed_relays_are_named(tmp_path):
    def cross(data, leads):
        relays = leads["smu", 1]["relays"]
        relays["ENABLE"], relays["DD_CLK"] = relays["DD_CLK"], relays["ENABLE"]

    with served("LX1691", tmp_path / "served.toml"):
        done, problems = check(tmp_path / "served.toml", tmp_path, cross)
    assert done.returncode == 3
    assert all("swapped lead: smu 1" in line for line in problems)
    assert "smu 1 should be on ENABLE" in problems[0]
    assert "DD_CLK" in problems[0]


def test_with_no_probe_on_the_supply_the_operator_is_asked_to_move_one(tmp_path):
    with served("LX1688", tmp_path / "served.toml", "--bench", "emulator-basic"):
        unattended = hil("check", "--bench", "served.toml", cwd=tmp_path)
        done, problems = check(
            tmp_path / "served.toml", tmp_path, swap(("supply", 1), ("supply", 3)), "\n" * 9
        )
    assert "the part was not powered" in unattended.stdout
    assert "Put the lead of scope 1 on VDD" in done.stderr
    assert done.returncode == 3
    assert any("swapped lead: supply 1 is on VDD, where supply 3 should be" in line for line in problems), (
        problems
    )
