"""The parsers of SCPI replies, and settings that are confirmed."""

import math
from contextlib import contextmanager, suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from instruments.catalog import connect
from instruments.clock import WallClock
from instruments.errors import BadReply, InstrumentError, InvalidReading, OutOfRange
from instruments.ports import Address
from instruments.scpi import parse_error, parse_flag, parse_number, parse_reading, require_within
from tests.instruments.mock import Mock

quick = settings(derandomize=True, max_examples=150, deadline=None, database=None)
finite = st.floats(allow_nan=False, allow_infinity=False)
wire_text = st.binary(max_size=20).map(lambda data: data.decode("latin-1")) | st.text('01+-.eE,;"_ naif')


@quick
@given(finite, st.sampled_from(["{!r}", "{:+.17E}", " {:.17e}\r"]))
def test_any_number_comes_back_exactly(value, form):
    assert parse_number(form.format(value)) == value


@quick
@given(wire_text)
@example("1" * 60_000 + "x")
@example("1" * 5000 + ',"No error"')
@example("1\x1c")
def test_any_reply_is_a_value_or_one_of_our_errors(text):
    for parse in (parse_number, parse_reading):
        with suppress(BadReply, InvalidReading):
            value = parse(text)
            assert math.isfinite(value) and value == float(text.strip())
    with suppress(BadReply):
        assert parse_flag(text) in (True, False)
    with suppress(BadReply):
        assert parse_error(text)[1] in text


@quick
@given(finite, finite, st.sampled_from([",", ";", " ", "\n", ""]))
def test_two_replies_run_together_are_not_a_number(first, second, between):
    with pytest.raises(BadReply):
        parse_number(f"{first:+.6E}{between}{second:+.6E}")


@pytest.mark.parametrize("text", ["", ".", "nan", "inf", "1e999", "1_0", "0x10", "1.5V", "1,5", "1e", "--1"])
def test_what_only_looks_like_a_number_is_refused(text):
    with pytest.raises(BadReply):
        parse_number(text)


@quick
@given(st.floats(9e37, 1e300), st.sampled_from("+-"))
@example(9.9e37, "-")
@example(9.91e37, "+")
@example(199.999e99, "+")
def test_an_overload_marker_is_never_a_reading(size, sign):
    with pytest.raises(InvalidReading):
        parse_reading(f"{sign}{size:.8E}")


@quick
@given(st.integers(-32768, 32767), st.text('abc ,;"', max_size=20), st.sampled_from(["{},", "{:+d}, "]))
def test_an_error_entry_keeps_its_code_and_text(code, text, form):
    assert parse_error(f'{form.format(code)}"{text}"') == (code, text)


def test_flags():
    assert [parse_flag(text) for text in ("1", "ON", "on\r", "0", "+0", "OFF")] == [True] * 3 + [False] * 3
    for text in ("", "2", "10", "1.5", "ONE"):
        with pytest.raises(BadReply):
            parse_flag(text)


@pytest.mark.parametrize("value", [math.nan, math.inf, -0.001, 1.001])
def test_a_value_outside_its_range_is_refused(value):
    with pytest.raises(OutOfRange, match="outside 0 to 1 V"):
        require_within("a level", value, 0.0, 1.0, "V")


@contextmanager
def instrument(scripts):
    with Mock({":SYST:ERR?": b'+0,"No error"\n'} | scripts) as mock:
        driver = connect("meter", "meter", Address(mock.resource), WallClock())
        mock.commands.clear()
        yield driver, mock.commands
        driver.link.close()


def test_a_setting_keeps_its_digits_and_is_sent_once():
    with instrument({":LEV?": b"1.23456789E-07\n"}) as (driver, commands):
        assert driver.apply(":LEV", 1.23456789e-7)
        assert not driver.apply(":LEV", 1.23456789e-7)
        assert commands == [":LEV 1.23456789e-07", ":LEV?"]


def test_a_setting_that_is_ignored_is_an_error_each_time():
    with instrument({":LEV?": b"20\n"}) as (driver, _):
        for _ in range(2):
            with pytest.raises(InstrumentError, match=r"was set to 0\.0001 but reads '20'"):
                driver.apply(":LEV", 1e-4)


def test_an_error_queue_that_never_empties_is_not_read_for_ever():
    with (
        instrument({":SYST:ERR?": b'-310,"System error"\n'}) as (driver, _),
        pytest.raises(InstrumentError, match="-310 System error"),
    ):
        driver.verify()
