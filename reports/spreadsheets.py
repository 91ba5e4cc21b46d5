"""summary.csv and report.xlsx. Text stays text in both: nothing that a user typed can run as a formula."""

import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from reports import text
from reports.capability import CAPABLE
from reports.files import report_file

# A spreadsheet set to another separator starts a cell after a semicolon, tab or line break too.
_STARTS_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=["\s]*[=+\-@])""")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FILLS = {"fail": "F8CBC6", "marginal": "FCE4B0", "error": "E2D5F3", "incomplete": "E2D5F3", "pass": "D9EBDF"}
_FORMATS = {"ppk": "0.00", "ppk_low": "0.00", "ppk_high": "0.00", "margin_percent": "0"}
_FORMATS |= {"yield": "0.0%", "first_pass_yield": "0.0%", "final_yield": "0.0%"}


def write_csv(table: pd.DataFrame, path: Path) -> None:
    def defused(cell: Any) -> Any:
        if isinstance(cell, bool):
            return str(cell).lower()
        return _STARTS_FORMULA.sub("'", cell) if isinstance(cell, str) else cell

    content = table.map(defused).to_csv(index=False, float_format="%.10g", lineterminator="\r\n")
    with report_file(path) as file:
        # Excel needs the byte-order mark to read anything but ASCII; scripts are spared it otherwise.
        file.write(content.encode("ascii" if content.isascii() else "utf-8-sig"))


def write_workbook(sheets: dict[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook

    with report_file(path) as file:
        workbook = Workbook(write_only=True)
        for name, table in sheets.items():
            _fill(workbook.create_sheet(name), table)
        workbook.save(file)


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.formatting.rule import Rule
    from openpyxl.styles import Font, PatternFill
    from openpyxl.styles.differential import DifferentialStyle
    from openpyxl.utils import get_column_letter

    def cell(value: Any, column: str) -> Any:
        if isinstance(value, str):
            if not value:
                return None
            made = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", text.without_passwords(value)))
            made.data_type = "s"
            if "serial" in column or column == "lot" or _STARTS_FORMULA.match(value):
                made.number_format = "@"  # so that it stays text when the cell is edited
            return made
        if pd.isna(value) or not math.isfinite(value):
            return None
        if column not in _FORMATS:
            return value
        made = WriteOnlyCell(sheet, value)
        made.number_format = _FORMATS[column]
        return made

    def fill(colour: str) -> PatternFill:
        return PatternFill("solid", start_color=colour, end_color=colour)

    def highlight(cells: str, formula: str, colour: str) -> None:
        rule = Rule("expression", formula=[formula], dxf=DifferentialStyle(fill=fill(colour)))
        sheet.conditional_formatting.add(cells, rule)

    last = len(table) + 1
    header = []
    for index, column in enumerate(table.columns, start=1):
        letter = get_column_letter(index)
        longest = max((len(each) if isinstance(each, str) else 7 for each in table[column][:500]), default=0)
        sheet.column_dimensions[letter].width = min(90, max(len(column) + 2, longest) + 3)
        header.append(WriteOnlyCell(sheet, column))
        header[-1].font, header[-1].fill = Font(bold=True, color="FFFFFF"), fill("1B2430")
        cells = f"{letter}2:{letter}{max(2, last)}"
        if column == "verdict":
            for name, colour in _FILLS.items():
                highlight(cells, f'{letter}2="{name}"', colour)
        if column == "ppk":
            highlight(cells, f"AND(ISNUMBER({letter}2),{letter}2<{CAPABLE})", _FILLS["marginal"])
    sheet.freeze_panes = "C2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.columns))}{last}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.print_title_rows = "1:1"
    sheet.append(header)
    for values in table.astype(object).itertuples(index=False, name=None):
        sheet.append([cell(value, column) for value, column in zip(values, table.columns, strict=True)])
