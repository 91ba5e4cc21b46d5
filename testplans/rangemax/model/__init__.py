"""What the emulated LX1686 and LX1688 share."""
