"""Text in a CSV file that no spreadsheet runs as a formula."""

import re

# A spreadsheet set to another separator starts a cell after a semicolon, tab or line break too.
# Apostrophes that were there already get one more, so that taking one off always gives the text back.
_FORMULA = r"""(?=['"\s]*[=+\-@])"""
_INNER_FORMULA = r"""(?=['"]*[=+\-@])"""
_TO_GUARD = re.compile(rf"^{_FORMULA}|(?<=[;\t\r\n]){_INNER_FORMULA}")
_GUARD = re.compile(rf"^'{_FORMULA}|(?<=[;\t\r\n])'{_INNER_FORMULA}")


def guard_text(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would take for a formula."""
    return _TO_GUARD.sub("'", text)


def unguard_text(text: str) -> str:
    return _GUARD.sub("", text)
