"""Bench files as people type and save them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.basics.errors import UsageError
from hil.basics.units import parse_quantity
from hil.plan.benches import load_bench
from hil.plan.loading import load_target

PLAN = load_target("LX1691").plan
TEXT = load_bench(PLAN, "emulator-basic").text.replace("\r\n", "\n")


def load(tmp_path, data):
    path = tmp_path / "bench.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_bench(PLAN, str(path)).file


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(tmp_path, encoding):
    saved = TEXT.replace('"1uF"', '"1 µF"').replace("\n", "\r\n").encode(encoding)
    assert load(tmp_path, saved) == load(tmp_path, TEXT)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("80.6k", "ohm", 80.6e3),
        ("80.6 KΩ", "ohm", 80.6e3),
        ("80k6", "ohm", 80.6e3),
        ("4R7", "ohm", 4.7),
        ("1 Mohm", "ohm", 1e6),
        ("1000 pF", "F", 1e-9),
        ("0.083uf", "F", 83e-9),
        ("10x", "x", 10),
        ("1000:1", "x", 1000),
        ("0.1 %", "%", 1e-3),
        ("500 ms", "s", 0.5),
    ],
)
def test_values_as_people_type_them(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("0123456789.,eE+-kKMmunpµFΩR% x", max_size=8), st.sampled_from(["ohm", "F", "%", "x"]))
def test_any_text_is_a_number_or_a_plain_refusal(text, unit):
    try:
        value = parse_quantity(text, unit)
    except ValueError as refusal:
        assert text in str(refusal)
    else:
        assert abs(value) < float("inf")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("probe = 10", "prob = 10", "leads, entry 1: unknown key 'prob'. The nearest valid name is 'probe'"),
        ('pin = "AOUT"', 'pin = "A_OUT"', "no pin 'A_OUT'. The nearest valid name is 'AOUT'"),
        ('"DP832"', '"DP823"', "The nearest valid name is 'DP832'"),
        ('instrument = "scope"', 'instrument = "scop"', "The nearest valid name is 'scope'"),
        ("[instruments.supply]", "[instruments.suply]", "The nearest valid name is 'supply'"),
        ('"80.6k"', "80.6k", "go in quotes"),
        ('"80.6k"', '"80,6k"', "comma"),
        ('"80.6k"', '"80.6 nF"', "is not a value in ohm"),
        ('"80.6k"', '"-80.6k"', "resistance"),
        ('"0.1%"', "0.1", "percentage"),
        ("channel = 3", "channel = 5", "has no channel 5"),
        ('pin = "ENABLE"', 'pin = "VDDP"', "two sources"),
        ("format = 1", "format = 2", "format 2 is not known"),
        ('part = "LX1691"', 'part = "LX1689"', "is for the LX1689"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(tmp_path, old, new, said):
    assert old in TEXT
    with pytest.raises(UsageError, match=r"bench\.toml") as refusal:
        load(tmp_path, TEXT.replace(old, new, 1))
    assert said in str(refusal.value)
