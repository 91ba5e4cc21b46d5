import csv
import json
import sys
from pathlib import Path

import pytest
import stdf_convert

from hil.cli import main
from hil.results.store import Store
from tests.reports.made_up import Page, units

STATISTICS = Path(__file__).resolve().parents[3] / "shared" / "statistics"


@pytest.fixture
def hil(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["hil", *words])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def results(tmp_path):
    with Store(tmp_path / "results" / "results.db") as store:
        for run, own in units([2.0, 2.1, 9.0], lot="A") + units([2.2], lot="B"):
            store.add(run, own[0])
            store.finish(run)


def lines_of(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def example(name):
    if not STATISTICS.is_dir():
        pytest.skip("The published examples are not beside the checkout")
    return lines_of(STATISTICS / name)


def write_study(lines):
    text = "".join(f"X,{each['part']},{each['operator']},size,{each['value']},V,,\n" for each in lines)
    Path("study.csv").write_text("part,serial,operator,row,value,unit,low,high\n" + text, encoding="utf-8")


def test_the_aiag_study_gives_its_published_answers(hil):
    write_study(example("aiag_grr.csv"))
    status, out, _ = hil("grr", "study.csv", "--json")
    line = json.loads(out)["size"]
    percents = [line[f"percent_{name}"] for name in ("grr", "repeatability", "reproducibility", "part")]
    assert (status, line["ndc"], percents) == (0, 4, pytest.approx([27.86, 18.42, 20.90, 96.04], abs=0.005))
    assert hil("grr", "study.csv")[1].splitlines()[2].split()[:3] == ["size", "10x3x3", "27.86"]


def test_an_unbalanced_study_exits_2(hil):
    write_study(example("aiag_grr.csv")[1:])
    status, out, error = hil("grr", "study.csv", "--json")
    assert (status, out) == (2, "")
    assert "operator A has 2 readings of serial 1" in error


def test_the_piston_rings_give_their_ppk(hil):
    rings = enumerate(example("piston_rings.csv"))
    text = "".join(f"ring,{index},diameter,{ring['diameter_mm']},mm,73.95,74.05\n" for index, ring in rings)
    Path("rings.csv").write_text("part,serial,row,value,unit,low,high\n" + text, encoding="utf-8")
    assert hil("report", "rings.csv")[0] == 0
    (line,) = lines_of("hil-report/summary.csv")
    assert (line["n"], round(float(line["ppk"]), 3), round(float(line["stdev"]), 6)) == (
        "125",
        1.616,
        0.01007,
    )
    assert "does not say whether" in Page(Path("hil-report/report.html")).text


@pytest.mark.parametrize(
    ("options", "n"),
    [
        ([], "4"),
        (["--lot", "A"], "3"),
        (["--serial", "U0"], "2"),
        (["--part", "lx1691", "--since", "2020-01-01"], "4"),
    ],
)
def test_filters(hil, results, options, n):
    assert hil("report", "results", "--out", "out", *options)[0] == 0
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "report.html",
        "report.xlsx",
        "summary.csv",
    ]
    assert lines_of("out/summary.csv")[0]["n"] == n


def test_stdf_alone_writes_no_folder(hil, results):
    assert hil("report", "results", "--lot", "A", "--stdf", "a.stdf")[0] == 0
    assert stdf_convert.tables("a.stdf")["PRR"]["HARD_BIN"].to_pylist() == [1, 1, 900]
    assert not Path("hil-report").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--lot", "C"], "no run with lot 'C'"),
        (["--until", "2001-01-01"], "no run"),
        (["--out", "results/results.db"], "is not a folder"),
        (["--stdf", "both.stdf"], "Select one with --lot"),
        (["--lot", "A", "--stdf", "results/results.db"], "holds the results"),
    ],
)
def test_a_wrong_call_exits_2(hil, results, options, message):
    status, _, error = hil("report", "results", *options)
    assert status == 2
    assert message in error


def test_a_workbook_held_open_leaves_the_old_report_whole(hil, results, monkeypatch):
    def held_open(self, target):
        raise PermissionError(13, "Access is denied")

    hil("report", "results", "--lot", "A")
    before = {path: path.read_bytes() for path in Path("hil-report").iterdir()}
    monkeypatch.setattr(Path, "replace", held_open)
    status, _, error = hil("report", "results")
    assert status == 2
    assert "report.xlsx: permission denied. If it is open in Excel" in error
    assert {path: path.read_bytes() for path in Path("hil-report").iterdir()} == before
