"""The emulated LX1689."""
