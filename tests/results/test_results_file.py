import csv
from itertools import product

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hil.basics.errors import UsageError
from hil.datasheet.rows import Limits
from hil.datasheet.verdicts import judge_value
from hil.files.sheets import sheet
from hil.results.sources import load_results
from hil.results.store import StoreError, write_csv
from tests.results.samples import a_result, a_run

HEAD = "part,serial,row,value,unit,low,high"


@pytest.fixture(scope="module", params=["small", "large"])
def path(request, tmp_path_factory):
    """Large files take a quicker way through the reader, which must give the same outcome."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "large":
            patch.setattr(sheet, "_LARGE", 0)
        yield tmp_path_factory.mktemp("results") / "results.csv"


@pytest.fixture(scope="module")
def load(path):
    def read(*lines, **filters):
        path.write_text("\n".join(lines), encoding="utf-8")
        return load_results(path, **filters)

    return read


def test_the_written_file_has_the_documented_columns(path):
    write_csv(path, [(a_run(serial="=1+1"), a_result(-2.5, reason="a, b"))])
    assert path.read_text(encoding="utf-8").splitlines() == [
        "part,serial,lot,operator,row,temperature,supply,value,unit,uncertainty,low,nominal,high,verdict,reason,emulated",
        'LX1691,\'=1+1,L1,,vdda,25,3.3,-2.5,V,0.001,2.85,3,3.15,pass,"a, b",true',
    ]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def entries():
        yield a_run(), a_result()
        raise OSError(28, "No space left on device")

    path = tmp_path / "results.csv"
    path.write_text("old", encoding="utf-8")
    with pytest.raises(StoreError, match=r"results\.csv.*No space"):
        write_csv(path, entries())
    assert [each.read_text(encoding="utf-8") for each in tmp_path.iterdir()] == ["old"]


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.lists(st.text("=+-@';\",\t\n 07a#", max_size=6).map(str.strip), min_size=1, max_size=20))
@example(["=1+1", "007", "<b>x</b>", "'=1", "-5", "NA", "1e3", '="7"', "a;=1+1", ""])
def test_serials_come_back_as_the_same_text_and_are_never_formulas(path, serials):
    write_csv(path, [(a_run(serial=serial), a_result()) for serial in serials])
    assert load_results(path).results["serial"].tolist() == serials
    for separator in ",;\t":
        with path.open(encoding="utf-8", newline="") as file:
            cells = [cell for line in csv.reader(file, delimiter=separator) for cell in line]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


def test_runs_repeats_and_verdicts_are_worked_out(load):
    data = load(
        HEAD,
        "lx1691,007,VDDA,3.0,V,2.85,3.15",
        "LX1691,7,vdda,3150,mV,2850,3150",
        "LX1691,007,vdda,3.2,V,2.85,3.15",
        "LX1691,007,gain,−1.5,mm,,",
        "LX1691,7,vdda,,,,",
    )
    results = data.results
    assert data.runs[["part", "serial"]].to_numpy().tolist() == [["LX1691", "007"], ["LX1691", "7"]]
    assert results["row"].tolist() == ["vdda", "vdda", "vdda", "gain", "vdda"]
    assert results["value"].tolist()[:4] == [3.0, 3.15, 3.2, -1.5]
    assert results["unit"].tolist() == ["V", "V", "V", "mm", "V"]
    assert results["verdict"].tolist() == ["pass", "pass", "fail", "info", "error"]
    assert results["repeat"].tolist() == [1, 1, 2, 1, 2]
    assert results["emulated"].isna().all()
    assert data.plots(0) == []


@pytest.mark.parametrize(
    ("cells", "verdict"),
    [
        ("2,V,1,3,1,", "pass"),
        ("2.5,V,1,3,1,", "marginal"),
        ("4,V,1,3,1,", "marginal"),
        ("4.5,V,1,3,1,", "fail"),
        ("0.5,V,,3,1,", "pass"),
        ("100,%,90,100,1,", "pass"),
        ("105,%,90,100,1,", "fail"),
        ("100,mV,90,100,1,", "marginal"),
        ("2,V,1,3,0,FAIL", "fail"),
        ("9,V,1,3,0,Pass", "fail"),
    ],
)
def test_verdicts(load, cells, verdict):
    assert load(HEAD + ",uncertainty,verdict", "P,1,r," + cells).results["verdict"].tolist() == [verdict]


def test_a_german_spreadsheet_gives_the_same_table(load):
    plain = load(HEAD + ",emulated", "P,1,r,1.234,uA,,1500.5,true").results
    german = load(
        "Los 7;;", "", HEAD.upper().replace(",", ";") + ";Emulated", "P;1;r;1,234;µA;;1.500,5;WAHR"
    ).results
    assert german.equals(plain)


def test_a_workbook_keeps_its_serials(tmp_path):
    book = openpyxl.Workbook()
    for line in (HEAD.split(","), *(["P", serial, "r", 1.234, "V", 1, 2] for serial in (7, "007", 12.0))):
        book.active.append(line)
    book.active["B2"].number_format = "0000"
    book.save(tmp_path / "a.xlsx")
    results = load_results(tmp_path / "a.xlsx").results
    assert results[["serial", "value"]].to_numpy().tolist() == [
        ["0007", 1.234],
        ["007", 1.234],
        ["12", 1.234],
    ]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEAD, "P,1,r,1,V,0,2", "P,2,r,1,mA,0,2"], "line 3.*'mA'.*'V'"),
        ([HEAD, "P,1,r,high,V,0,2"], "line 2: value 'high' is not a number"),
        ([HEAD, "P,1,r,1_0,V,0,2"], "not a number"),
        ([HEAD, "P,1,r,1,V,2,0"], "low 2.0 is above high 0.0"),
        ([HEAD, ",1,r,1,V,0,2"], "part is not named"),
        ([HEAD, "P,1,r,1,V,0"], "has 6 cells"),
        ([HEAD, 'P,"1,2",r,1,V,0,2', "P,1,r,1,V,0"], "line 3.*has 6 cells"),
        ([HEAD, 'P,"1\n2",r,1,V,0,2', "", "P,1,r,1,V,2,0"], "line 5.*above high"),
        ([HEAD, "P,1,r,inf,V,0,2"], "not a number"),
        ([HEAD, "P,1,r,TRUE,V,0,2"], "not a number"),
        ([HEAD, "P,1,,1,V,0,2"], "row is not named"),
        ([HEAD, "P,1,r,1,V,0,5,"], "decimal comma"),
        ([HEAD, "P,1,r,1,V,0,2", 'P,2,r,"1,234",V,0.5,2'], "line 3.*ambiguous"),
        ([HEAD + ",verdict", "P,1,r,1,V,0,2,fine"], "verdict 'fine' is not one of"),
        ([HEAD + ",uncertainty", "P,1,r,1,V,0,2,-1"], "negative"),
        (["part,serial,row,value,unit", "P,1,r,1,V"], "no column is headed low, high"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(load, lines, cause):
    with pytest.raises(UsageError, match=rf"results\.csv.*{cause}"):
        load(*lines)


def test_filters(load):
    lines = [HEAD, "P,1,r,1,V,0,2", "Q,1,r,2,V,0,2", "P,2,r,3,V,0,2"]
    assert load(*lines, part="p").results["value"].tolist() == [1, 3]
    assert load(*lines, part="p", serial="2").results["value"].tolist() == [3]
    with pytest.raises(UsageError, match="no dates"):
        load(*lines, since="2025-01-01")


def test_worked_out_verdicts_are_those_of_a_run(load):
    values = [89.7, 89.8, 89.9, 90, 90.1, 90.2, 95, 99.8, 99.9, 100]
    cases = list(product(values, [0, 0.1, 0.2], [None, 90], [None, 99.8, 100], ["%", "mV"]))
    lines = [
        f"P,1,{unit}_row,{value},{unit},{low or ''},{high or ''},{u}" for value, u, low, high, unit in cases
    ]
    expected = [
        judge_value(value, u, Limits(low, None, high), unit)[0] for value, u, low, high, unit in cases
    ]
    assert load(HEAD + ",uncertainty", *lines).results["verdict"].tolist() == expected
