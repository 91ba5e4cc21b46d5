"""The emulated LX1688."""
