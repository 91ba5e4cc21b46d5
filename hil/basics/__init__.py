"""What every layer uses: errors, units, uncertain numbers, locks, interrupts and the log."""
