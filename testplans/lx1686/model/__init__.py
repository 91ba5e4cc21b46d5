"""The emulated LX1686."""
