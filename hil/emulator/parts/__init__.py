"""Emulated parts, modelled at their pins."""
