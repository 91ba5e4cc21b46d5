"""What the emulated parts share: circuit blocks, the lamp and the inverter."""
