"""Procedures that the LX1689 and LX1691 share, a file per datasheet block."""
