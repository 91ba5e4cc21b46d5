"""What to measure: a folder per part, and the procedures that parts share."""

import logging

logging.getLogger(__name__).addHandler(logging.NullHandler())
