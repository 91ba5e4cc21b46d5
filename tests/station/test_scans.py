import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.station.scans import RefusedScan, lines, serial_of


def serials(data, size):
    chunks = (data[start : start + size] for start in range(0, len(data), size))
    return list(filter(None, map(serial_of, lines(lambda: next(chunks, b"")))))


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.lists(st.text("A7-/é漢", min_size=1, max_size=64), max_size=4),
    st.sampled_from(["\n", "\r\n", "\r", "\t\r\n", "\n\n \n", "\x03\r\x02"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.integers(1, 9),
)
def test_serial_numbers_come_through_however_they_are_framed(sent, ending, encoding, size):
    assert serials(ending.join(sent).encode(encoding), size) == sent


def test_a_line_that_ends_in_cr_is_not_held_back_for_an_lf():
    chunks = iter([b"A1\r"])
    assert next(lines(lambda: next(chunks))) == "A1"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"7" * 65, "too long"),
        (b"7" * 10**6, "too long"),
        (b"A1" + b" " * 5000 + b"B", "too long"),
        (b"A\x1b[2J1", "control character"),
        (b"A\x001", "control character"),
        (b"A\xe91", "not UTF-8"),
        (b"A1 GO", "take for the verdict"),
    ],
    ids=range(7),
)
def test_what_cannot_be_a_serial_number_is_refused_in_a_short_plain_message(data, words):
    with pytest.raises(RefusedScan, match=words) as refusal:
        serials(data, 4096)
    assert str(refusal.value).isprintable()
    assert len(str(refusal.value)) < 120
