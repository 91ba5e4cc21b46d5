"""Procedures that all four controllers share."""
