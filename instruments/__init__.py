"""Instrument drivers: a small interface per role, a file per model, one transport layer."""
