"""The one reader of tables that people keep in spreadsheets, however they were saved."""

from hil.files.sheets.sheet import Layout, Sheet, read_sheet

__all__ = ["Layout", "Sheet", "read_sheet"]
