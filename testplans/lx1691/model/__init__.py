"""The emulated LX1691."""
