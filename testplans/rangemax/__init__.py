"""Procedures that the LX1686 and LX1688 share."""
