import math
from dataclasses import replace

import pytest
import stdf_convert

import reports
from hil.datasheet.rows import Kind, Row
from tests.reports.made_up import (
    VOLTS,
    dataset,
    judged,
    run,
    station_run,
    table,
    units,
    valueless,
    whole_table,
)

ROWS = table()


@pytest.fixture
def stdf(tmp_path):
    def write(*runs):
        reports.write_stdf(dataset(*runs), tmp_path / "lot.stdf")
        return {
            name: each.to_pylist() for name, each in stdf_convert.tables(str(tmp_path / "lot.stdf")).items()
        }

    return write


def flags(record, *names):
    return tuple(record[name][0] for name in names)


def test_a_whole_run_reads_back(stdf):
    own, results = run("A1", lot="L7", operator="op", emulated=True), whole_table(1)
    read = stdf((own, results))
    (mir,), (prr,) = read["MIR"], read["PRR"]
    assert (read["FAR"][0]["STDF_VER"], mir["LOT_ID"], mir["PART_TYP"], mir["OPER_NAM"]) == (
        4,
        "L7",
        "LX1691",
        "op",
    )
    assert mir["START_T"] == int(own.started.timestamp())
    assert "EMULATED" in mir["USER_TXT"]
    assert (prr["PART_ID"], prr["PART_TXT"], prr["NUM_TEST"], prr["TEST_T"]) == ("A1", "EMULATED", 75, 95_000)
    assert (flags(prr, "PART_FLG"), prr["HARD_BIN"], len(read["TSR"])) == ((0,), 1, 75)
    shown = {
        (each["TEST_NUM"], each["TEST_TXT"]): each["RESULT"] * 10 ** each["RES_SCAL"] for each in read["PTR"]
    }
    values = {(each.row.number, each.row.id): each.value for each in results if each.value is not None}
    assert shown == pytest.approx(values, rel=1e-6)
    assert read["MRR"][0]["sequence_number"] == sum(map(len, read.values())) - 1


@pytest.mark.parametrize(
    ("row", "value", "stored", "unit", "scale", "limits", "expected"),
    [
        ("run_frequency", 65.0, 65e3, "Hz", -3, (61e3, 69e3), (0x00, 0xC0, 0x0E)),
        ("run_frequency", 70.0, 70e3, "Hz", -3, (61e3, 69e3), (0x80, 0xC8, 0x0E)),
        ("run_frequency", 68.995, 68995, "Hz", -3, (61e3, 69e3), (0x80, 0xC0, 0x0E)),
        ("uvlo_falling", 2.0, 2.0, "V", 0, (2.1, 0), (0x80, 0xD0, 0x8E)),
        ("operating_current", 1.23, 0.00123, "A", 3, (0, 0.015), (0x00, 0xC0, 0x4E)),
        ("sleep_current", 9.0, 9e-6, "A", 6, (0, 0), (0x40, 0xC0, 0xCE)),
        ("burst_duty_reverse_min", 5.0, 0.05, "", 2, (0.02, 0.07), (0x00, 0xC0, 0x0E)),
    ],
)
def test_values_limits_and_flags(stdf, row, value, stored, unit, scale, limits, expected):
    (ptr,) = stdf((run(), [judged(ROWS[row], value)]))["PTR"]
    assert [ptr["RESULT"], ptr["LO_LIMIT"], ptr["HI_LIMIT"]] == pytest.approx([stored, *limits])
    assert (ptr["UNITS"], ptr["RES_SCAL"], ptr["LLM_SCAL"], ptr["HLM_SCAL"]) == (unit, scale, scale, scale)
    assert flags(ptr, "TEST_FLG", "PARM_FLG", "OPT_FLAG") == expected


def test_no_value_is_written_where_there_was_none(stdf):
    check = Row("contact", Kind.CHECK)
    read = stdf(
        (run("A"), [valueless(check, "pass"), judged(VOLTS, 2.0)]),
        (run("B"), [valueless(check, "fail"), valueless(VOLTS, "fail")]),
        (run("C"), [valueless(check, "skipped"), valueless(VOLTS, "error")]),
    )
    functional = [(each["TEST_TXT"], each["TEST_NUM"], *flags(each, "TEST_FLG")) for each in read["FTR"]]
    assert functional == [("contact", 0x4C62E638, 0), ("contact", 0x4C62E638, 0x80)]
    parametric = [(math.isnan(each["RESULT"]), *flags(each, "TEST_FLG")) for each in read["PTR"]]
    assert parametric == [(False, 0), (True, 0x82), (True, 0x62)]


def test_bins_and_retests(stdf):
    read = stdf(
        (station_run("A", "NO-GO", 4, "supply"), [judged(VOLTS, 9.0)]),
        (station_run("A", "GO", 1, "good"), [judged(VOLTS, 2.0)]),
        (station_run("B", "ERROR"), []),
        (run("C"), [judged(VOLTS, 2.995)]),
        (run("D", status="interrupted"), [judged(VOLTS, 2.0)]),
    )
    parts = [(*flags(each, "PART_FLG"), each["SOFT_BIN"]) for each in read["PRR"]]
    assert parts == [(0x08, 4), (0x01, 1), (0x14, 998), (0x08, 901), (0x14, 998)]
    bins = [(each["HBIN_NUM"], each["HBIN_CNT"], each["HBIN_PF"], each["HBIN_NAM"]) for each in read["HBR"]]
    assert bins == [
        (1, 1, "P", "good"),
        (4, 1, "F", "supply"),
        (901, 1, "F", "marginal"),
        (998, 2, " ", "incomplete"),
    ]
    assert [read["PCR"][0][name] for name in ("PART_CNT", "RTST_CNT", "ABRT_CNT", "GOOD_CNT")] == [5, 1, 2, 1]
    assert (read["TSR"][0]["EXEC_CNT"], read["TSR"][0]["FAIL_CNT"], read["MIR"][0]["USER_TXT"]) == (4, 2, "")


def test_corners_widened_limits_and_awkward_text(stdf):
    row = replace(VOLTS, widened=True)
    read = stdf((run("µ" + "x" * 300), [judged(row, 2.0), judged(row, 1e60, temperature=-40.0, supply=None)]))
    assert [each["TEXT_DAT"] for each in read["DTR"]] == [
        "WIDENED LIMITS: vout",
        "COND: temperature=25,supply=5",
        "COND: temperature=-40,supply=none",
    ]
    assert read["PRR"][0]["PART_ID"] == "\\xb5" + "x" * 251


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (units([2.0], lot="B"), "--lot"),
        (units([2.0], part="LX1686"), "--part"),
        (units([2.0], emulated=True), "never pooled"),
        (units([2.0], replace(VOLTS, id="twin")), "share the STDF test number 10"),
    ],
)
def test_what_one_file_cannot_hold_is_refused(stdf, tmp_path, other, message):
    with pytest.raises(reports.ReportError, match=message):
        stdf(*units([2.0]), *other)
    assert not list(tmp_path.iterdir())
