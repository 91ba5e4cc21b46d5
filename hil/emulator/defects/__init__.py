"""Defects that are generated from a part's pins, outputs, modes and parameters, and what they do to it."""
