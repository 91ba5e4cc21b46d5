"""The one error that the reports raise."""


class ReportError(Exception):
    """These results cannot give the report, or it cannot be written. The message needs no traceback."""
