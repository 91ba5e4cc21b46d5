"""What the emulated LX1689 and LX1691 share."""
