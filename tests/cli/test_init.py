"""The first hour: from `hil init` to a measurement, on any mix of instruments."""

import re

import pytest

from hil.datasheet.results import Verdict
from hil.plan.loading import installed_parts
from tests.support import hil, results_in, socket
from tests.testplans.every_plan import VALUED, agrees, show


def test_init_leaves_addresses_blank_and_its_file_rehearses(tmp_path):
    assert hil("init", "lx1691", cwd=tmp_path).returncode == 0
    text = (tmp_path / "bench.toml").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^address = (.*)", text) == ['""'] * 3

    refused = hil("run", "LX1691", "--bench", "bench.toml", cwd=tmp_path)
    assert refused.returncode == 2
    assert "bench.toml: instruments, scope, address: is blank" in refused.stderr

    done = hil("run", "LX1691", "--bench", "bench.toml", "--emulate", "--rows", "run_frequency", cwd=tmp_path)
    assert done.returncode == 0
    assert results_in(tmp_path / "hil-results")["run_frequency"]["emulated"].lower() == "true"


def test_init_never_overwrites(tmp_path):
    (tmp_path / "bench.toml").write_text("mine", encoding="utf-8")
    assert hil("init", "LX1691", cwd=tmp_path).returncode == 2
    assert (tmp_path / "bench.toml").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize("part", installed_parts())
def test_every_template_loads_and_none_declares_an_enclosure(tmp_path, part):
    from hil.plan.bench_template import bench_template
    from hil.plan.benches import builtin_benches, load_bench
    from hil.plan.loading import load_target

    target = load_target(part, any_variant=True)
    for like in builtin_benches(target.plan):
        text = bench_template(target, part, like, "bench.toml")
        (tmp_path / "bench.toml").write_text(text, encoding="utf-8")
        assert load_bench(target.plan, str(tmp_path / "bench.toml")).file.leads
        assert not re.search(r"(?m)^enclosure", text)


MIXES = {
    "keysight": {"DS1054Z": "DSOX1204G", "DP832": "E36312A", "33512B": "DG1062Z"},
    "siglent": {"DS1054Z": "SDS1104X-E", "33512B": "SDG2042X"},
}


def mixed(tmp_path, part, models, like="emulator-basic"):
    from hil.plan.benches import load_bench
    from hil.plan.loading import load_target

    text = load_bench(load_target(part).plan, like).text
    for usual, model in models.items():
        text = text.replace(f'"{usual}"', f'"{model}"')
    (tmp_path / "bench.toml").write_text(text, encoding="utf-8")
    return tmp_path / "bench.toml"


def test_a_slow_generator_has_the_lamp_there_before_the_strike_runs_out(tmp_path):
    with socket("LX1691", mixed(tmp_path, "LX1691", MIXES["siglent"], like="emulator")) as bench:
        assert bench.measure("dimming_analog_conventional").verdict is Verdict.PASS


@pytest.mark.parametrize("mix", MIXES)
def test_a_plan_runs_unchanged_on_other_instruments(tmp_path, mix):
    with socket("LX1691", mixed(tmp_path, "LX1691", MIXES[mix])) as bench:
        results = bench.measure_all()
        valued = [each for each in results.values() if each.row.kind in VALUED and each.value is not None]
        missed = [
            show(r, truth) for r in valued if not agrees(r, truth := bench.emulation.true_value(r.row.id))
        ]
    assert not missed
    assert not [show(r, "passing") for r in results.values() if r.verdict in (Verdict.FAIL, Verdict.ERROR)]
    assert all(
        results[row].value is not None for row in ("uvlo_rising", "run_frequency", "burst_duty_reverse_min")
    )


def test_a_row_beyond_the_scopes_memory_is_skipped_with_the_reason(tmp_path):
    with socket("LX1691", mixed(tmp_path, "LX1691", {"DS1054Z": "DSOX2024A"})) as bench:
        result = bench.measure("strike_sweeps")
    assert result.verdict is Verdict.SKIPPED
    assert "memory" in result.reason


def test_one_supply_channel_and_one_generator_channel_will_do_and_show_as_a_wider_uncertainty(tmp_path):
    (tmp_path / "small.toml").write_text(
        """
        instruments.scope.model = "SDS1202X-E"
        instruments.supply.model = "KA3005P"
        instruments.generator.model = "33511B"
        leads = [
            { instrument = "scope", pin = "AOUT", probe = 10 },
            { instrument = "supply", pin = "VDDP" },
            { instrument = "generator", pin = "I_SNS" },
        ]
        components = [
            { pin = "ENABLE", to = "VDDP", resistance = 0 },
            { pin = "BRITE_IN", to = "VDDA", resistance = 0 },
            { pin = "I_R", resistance = "80.6k" },
            { pin = "BRITE_R", resistance = "20k" },
            { pin = "BRITE_OUT", resistance = "20k" },
        ]
        """,
        encoding="utf-8",
    )
    rows = ["uvlo_rising", "run_frequency", "strike_sweeps"]
    with socket("LX1691", tmp_path / "small.toml") as bench:
        small = bench.measure_all(rows)
        assert all(agrees(small[row], bench.emulation.true_value(row)) for row in rows)
        assert "BRITE_IN" in bench.measure("burst_duty_reverse_min").reason
    with socket("LX1691") as bench:
        assert small["uvlo_rising"].uncertainty > 3 * bench.measure("uvlo_rising").uncertainty
