import re
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.basics.errors import UsageError
from hil.datasheet.rows import Kind, Row
from hil.plan.limits_file import apply_limits

ROWS = [
    Row("vdda", Kind.LIMIT, "V", min="2.85", low="2.85", nominal="3.0", high="3.15"),
    Row("sleep_current", Kind.LIMIT, "uA", high="5"),
    Row("logic_high", Kind.LIMIT, "V", low="VDD-0.5"),
    Row("duty", Kind.TYPICAL, "%", nominal="44"),
    Row("sweeps", Kind.COUNT, "count", low="6", high="6"),
    Row("frequency", Kind.LIMIT, "kHz", low="61", high="69"),
    Row("supply_range", Kind.RANGE, "V", low="2.8", high="5.5"),
    Row("inside", Kind.INTERNAL, "V"),
    Row("starts", Kind.CHECK),
]
HEAD = "row,low,high,unit\n"
PLAIN = HEAD + "vdda,2.9,3.125,V\nsleep_current,,4.5,uA\n"
EXPECTED = {"vdda": ("2.9", "3.125"), "sleep_current": ("", "4.5")}


def apply(path):
    return {row.id: row for row in apply_limits(ROWS, path, part="LX1691", supplies=(3.0, 5.5))}


def bounds(rows):
    return {row.id: (row.low, row.high) for row in rows.values() if row.limits_from}


@pytest.fixture(scope="module")
def limits(tmp_path_factory):
    path = tmp_path_factory.mktemp("limits") / "tight.csv"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return apply(path)

    return read


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for lines in sheets:
        sheet = book.create_sheet()
        for line in lines:
            sheet.append(line)
    book.save(path)
    return book


def test_only_the_judged_limits_of_named_rows_change(limits):
    rows = limits(PLAIN)
    assert list(rows.values())[2:] == ROWS[2:]
    vdda = rows["vdda"]
    assert (vdda.min, vdda.nominal, vdda.limits_from, vdda.widened) == ("2.85", "3.0", "tight.csv", False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "sep=;\r\nLimits, rev B;;;\r\n;;;\r\nROW;Min;MAX;Unit\r\nVDDA;2,9;3,125;v\r\n;;;\r\nsleep_current;;4,5;µA",
        'row\tlow\thigh\tunit\nvdda\t2900\t3125\tMV\nsleep_current\t-\t"0,0045"\tmA\n',
        '"Big" title\n, Row , Lower limit,USL,Units,Why\n,vdda,2.9 V,3.125V,V,"a, b"\n,sleep_current,n/a,45e-1,UA\n',
        "part,row,low,high,unit\nlx1691,vdda,2.9,3.125,V,\n# note\nLX1689,other,1,2,V\n,sleep_current,,4.5,uA\n",
        'row,low,high,unit\nvdda,2.9,3.125,V\nrow,low,high,unit\nsleep_current,,"4,500.0",nA\nduty,,,\n',
    ],
)
def test_however_it_was_saved_it_gives_the_same_limits(limits, text, encoding):
    assert bounds(limits(text, encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("line", "low", "high", "widened"),
    [
        ("vdda,,3.1,V", "2.85", "3.1", False),
        ("vdda,2850,3150,mV", "2.85", "3.15", False),
        ("vdda,2.9,3.1501,V", "2.9", "3.1501", True),
        ("vdda,None,,V", "", "3.15", True),
        ("logic_high,4.5,,V", "4.5", "", True),  # tighter at 3 V, wider at 5.5 V
        ("logic_high,5,,V", "5", "", False),
        ("logic_high,vdd − 0.4,,V", "VDD-0.4", "", False),
        ("logic_high,VDD-0.6,,V", "VDD-0.6", "", True),
        ("sweeps,5,7,", "5", "7", True),
        ("frequency,0.062,,MHz", "62", "69", False),
    ],
)
def test_bounds_and_whether_they_widen(limits, line, low, high, widened):
    row = limits(HEAD + line)[line.split(",")[0]]
    assert (row.low, row.high, row.widened) == (low, high, widened)


def test_a_typical_row_is_judged_only_once_it_has_a_limit(limits):
    duty = limits(HEAD + "duty,40%,48,%")["duty"]
    assert (duty.kind, duty.low, duty.widened) == (Kind.LIMIT, "40", False)
    duty = limits("row,low,nominal,high,unit\nduty,,45,,%")["duty"]
    assert (duty.kind, duty.nominal) == (Kind.TYPICAL, "45")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "vdda,2.9,3.1,mA", "line 2: vdda is in V.*mA"),
        (HEAD + "vdda,2.9,3.1,", "line 2.*no unit"),
        (HEAD + "\nvdaa,2.9,3.1,V", "line 3.*nearest valid name is 'vdda'"),
        (HEAD + "vdda,3.1,2.9,V", "low 3.1 above high 2.9"),
        (HEAD + "vdda,3.2,,V", "empty cell keeps"),
        (HEAD + "vdda,none,none,V", "no limit left"),
        (HEAD + "vdda,2.9,,V\nVDDA,,3.1,V", "line 3.*already on line 2"),
        (HEAD + "supply_range,3,5,V", "operating range"),
        (HEAD + "inside,3,5,V", "takes no limits"),
        (HEAD + "starts,3,5,", "takes no limits"),
        (HEAD + "vdda,2.9,#REF!,V", "high '#REF!' is not a number"),
        (HEAD + "vdda,2.9,inf,V", "not a number"),
        (HEAD + "vdda,2.9,1e999,V", "too large"),
        (HEAD + "vdda,2900 mV,,V", "followed by 'mV'"),
        (HEAD + "vdda,2,9,3,1,V", "decimal comma"),
        (HEAD + 'vdda,"2,900",,mV', "line 2.*ambiguous"),
        ("row;low;high;unit\nvdda;2.900;;mV", "line 2.*ambiguous"),
        (HEAD + "frequency,0.062,,MHZ", "mHz or MHz"),
        (HEAD + "frequency,VDD/2,,kHz", "follows the supply"),
        (HEAD + "logic_high,VDD*2,,V", "not a number or a term"),
        (HEAD + 'vdda,2.9,3.1,"V\nduty,1,2,%\n', "line 2.*quotation mark"),
        (HEAD + ",2.9,3.1,V", "row is not named"),
        (HEAD + "vdda,2.9", "has 2 cells"),
        (HEAD + "vdda,,,V", "no line gives a limit"),
        (HEAD, "no lines below"),
        ("", "empty"),
        ("row,low,high\nvdda,2.9,3.1", "no column is headed unit"),
        ("row,low,hihg,unit\nvdda,2.9,3.1,V", "'hihg' is not a known heading"),
        ("row,low,min,unit\nvdda,2.9,3.1,V", "both head the low column"),
        ("part,row,low,unit\nLX1691IPW,vdda,2.9,V", "not by order code"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(limits, text, cause):
    with pytest.raises(UsageError, match=rf"tight\.csv.*{cause}"):
        limits(text)


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    path = tmp_path / "limits.xlsx"
    lines = [
        ["Limits"],
        [],
        ["Row", "Min", "Max", "Unit"],
        ["vdda", "2.9", 3.125, "V"],
        ["duty", 0.4, 0.48, "%"],
    ]
    book = workbook(path, [["Notes"]], lines)
    for cell in ("B5", "C5"):
        book.worksheets[-1][cell].number_format = "0%"
    book.save(path)
    assert bounds(apply(path)) == {"vdda": ("2.9", "3.125"), "duty": ("40", "48")}


def test_a_formula_needs_its_result(tmp_path):
    path, saved = tmp_path / "limits.xlsx", tmp_path / "saved.xlsx"
    workbook(path, [["row", "low", "high", "unit"], ["vdda", "=3-0.1", 3.1, "V"]])
    with pytest.raises(UsageError, match="calculate its formulas"):
        apply(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>2.9</v>", old.read(name)))
    assert bounds(apply(saved)) == {"vdda": ("2.9", "3.1")}


def test_unusable_workbooks_are_refused(tmp_path):
    table = [["row", "low", "unit"], ["vdda", 2.9, "V"]]
    workbook(tmp_path / "two.xlsx", table, table)
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "two.xlsx").read_bytes()[:900])
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("xl/sharedStrings.xml", b" " * 10_000_001)
    for name, cause in [("two", "both hold"), ("cut", "damaged"), ("bomb", "10 MB unpacked")]:
        with pytest.raises(UsageError, match=cause):
            apply(tmp_path / f"{name}.xlsx")


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(2000, 3000), st.integers(3000, 4000), st.booleans())
def test_limits_in_any_notation_are_exact_and_flagged(limits, low, high, german):
    text = f"row;low;high;unit\nvdda;{low / 1000};{high / 1000};V".replace(".", ",")
    row = limits(text if german else f"{HEAD}vdda,{low},{high},mV")["vdda"]
    assert (row.limits(3.3).low, row.limits(3.3).high) == (low / 1000, high / 1000)
    assert row.widened == (low < 2850 or high > 3150)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.text("0129.,-+eE '\nV%", max_size=7))
def test_any_cell_gives_a_usable_limit_or_a_usage_error(limits, cell):
    try:
        row = limits(f'{HEAD}vdda,"{cell}",3.1,V')["vdda"]
    except UsageError:
        return
    assert row.limits(3.3).low <= 3.1
