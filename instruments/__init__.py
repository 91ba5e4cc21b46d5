"""Instrument drivers: a small interface per role, a file per model, one transport layer."""

import logging

logging.getLogger(__name__).addHandler(logging.NullHandler())
